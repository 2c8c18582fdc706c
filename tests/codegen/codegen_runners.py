"""Compile and run generated code. Each runner returns {function: array with one row per case}."""

import math
import subprocess
import warnings

import numpy as np

from symbolic_pop.codegen.generator import source
from symbolic_pop.codegen.targets import LANGUAGES

GCC = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
GFORTRAN = ["-std=f2008", "-Wall", "-Werror", "-fcheck=all"]


def execute(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_module(text):
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        exec(compile(text, "generated", "exec"), names)
    return names


def run(lang, code, cases, folder, find, rates=""):
    """`code` is a Program, `cases` are pairs (x, p), and `rates` defines unspecified functions."""
    language = LANGUAGES[lang](code.name)
    text = source(code, language)
    shapes = {language.routine_name(routine.name): routine.shape for routine in code.routines}
    numbers = iter(RUNNERS[lang](text, code.name, shapes, cases, folder, find, rates))
    found = {routine.name: [] for routine in code.routines}
    for _ in cases:
        for routine in code.routines:
            values = [float(next(numbers)) for _ in range(math.prod(routine.shape))]
            found[routine.name].append(np.reshape(values, routine.shape))
    assert next(numbers, None) is None
    return {name: np.array(rows) for name, rows in found.items()}


def listed(values, form="{!r}"):
    return ", ".join(form.format(float(value)) for value in values)


def python(text, name, shapes, cases, folder, find, rates):
    module = as_module(f"{text}\n{rates}")
    x, p = (np.array(column, dtype=float) for column in zip(*cases, strict=True))
    together = {key: module[key](x, p) for key in shapes}
    for k, case in enumerate(cases):
        for key, shape in shapes.items():
            alone = module[key](*case)
            assert alone.shape == shape
            np.testing.assert_array_equal(np.isnan(alone), np.isnan(together[key][k]))
            yield from np.ravel(alone if k % 2 else together[key][k])


def c(text, name, shapes, cases, folder, find, rates):
    lines = ["#include <stdio.h>", f'#include "{name}.c"', rates, "int main(void) {"]
    for x, p in cases:
        lines.append(f"{{ double x[] = {{{listed(x)}}}, p[] = {{{listed(p) or 0}}};")
        for key, shape in shapes.items():
            size = math.prod(shape)
            lines.append(f"{{ double out[{size}]; {key}(x, p, out);")
            lines.append(f'for (int i = 0; i < {size}; i++) printf("%.17g\\n", out[i]); }}')
        lines.append("}")
    (folder / f"{name}.c").write_text(text, encoding="utf-8")
    (folder / "driver.c").write_text("\n".join([*lines, "return 0; }", ""]))
    execute([find("gcc"), *GCC, "driver.c", "-lm", "-o", "driver"], folder)
    return execute([folder / "driver"], folder).split()


def r(text, name, shapes, cases, folder, find, rates):
    lines = ['source("generated.R")', rates]
    for x, p in cases:
        lines.append(f"x <- c({listed(x)}); p <- c({listed(p)})")
        lines += [f'cat(sprintf("%.17g", t({key}(x, p))), "\\n")' for key in shapes]
    (folder / "generated.R").write_text(text, encoding="utf-8")
    (folder / "driver.R").write_text("\n".join(lines))
    command = [find("Rscript"), "--vanilla", "--default-packages=base", "driver.R"]
    return execute(command, folder).split()


def matlab(text, name, shapes, cases, folder, find, rates):
    # Octave's own extensions are errors while the file is read, so that it is MATLAB too.
    strict = "warning('{}', 'Octave:language-extension');"
    lines = ["1;", rates, strict.format("error"), f"m = {name}();", strict.format("off")]
    for x, p in cases:
        lines.append(f"x = [{listed(x)}]; p = [{listed(p)}];")
        lines += [
            f"y = m.{key}(x, p); assert(isreal(y)); printf('%.17g\\n', y');" for key in shapes
        ]
    (folder / f"{name}.m").write_text(text, encoding="utf-8")
    (folder / "driver.m").write_text("\n".join(lines))
    return execute([find("octave-cli"), "--norc", "--quiet", "driver.m"], folder).split()


def fortran(text, name, shapes, cases, folder, find, rates):
    lines = ["program driver", f"use {name}", "implicit none"]
    lines.append("real(8) :: x(n_states), p(n_parameters)")
    for x, p in cases:
        for array, values in (("x", x), ("p", p)):
            lines += [f"{array}({i}) = {float(v)!r}_8" for i, v in enumerate(values, 1)]
        for key, shape in shapes.items():
            call = f"transpose({key}(x, p))" if shape[1:] else f"{key}(x, p)"
            lines.append(f"print '(es26.17e3)', {call}")
    (folder / "generated.f90").write_text(text, encoding="utf-8")
    (folder / "driver.f90").write_text("\n".join([rates, *lines, "end program", ""]))
    execute([find("gfortran"), *GFORTRAN, "generated.f90", "driver.f90", "-o", "driver"], folder)
    return execute([folder / "driver"], folder).split()


RUNNERS = {"python": python, "c": c, "r": r, "matlab": matlab, "fortran": fortran}
