"""CPU time and peak memory of the readers and of demography, at usual and at large sizes.

Run from the project's root: python benchmarks/demography_sizes.py [WORD]
Each case is one run of the command line, start-up included. WORD selects cases by name.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def leslie(size):
    """F and T of an age-structured population."""
    ages = np.linspace(0, 1, size)
    births = np.zeros((size, size))
    births[0] = (ages > 0.2) * 8 / size
    return births, np.diag(1 - (1 + ages[1:]) / size, -1)


def kernel(size):
    """F and T of an integral projection model, in which no entry is zero."""
    x = np.linspace(0, 10, size)
    growth = np.exp(-((x[:, None] - 0.8 * x - 1.5) ** 2) / 2)
    newborn = np.exp(-((x - 1) ** 2))
    return np.outer(newborn / newborn.sum(), np.exp(0.3 * x) / 4), 0.7 * growth / growth.sum(0)


def tables(make, size, command="demography", *options):
    def arguments(folder):
        for name, matrix in zip(("matF", "matU"), make(size), strict=True):
            np.savetxt(folder / f"{name}.csv", matrix, "%.10g", ",")
        return [command, folder, *options]

    return arguments


def model(size, terms, depth):
    """A Ricker model whose crowding is a chain of definitions, each a sum of `terms` terms."""

    def arguments(folder):
        states = [f"x{i}" for i in range(size)]
        chain = [
            f'd{k + 1} = "{" + ".join(f"d{k}/{terms}" for _ in range(terms))}"'
            for k in range(depth)
        ]
        lines = [
            f"states = {states}",
            f'births.x0 = "b*{states[-1]}*exp(-d{depth})"',
            "[survivors]",
        ]
        lines += [f'x{i + 1} = "0.99*x{i}"' for i in range(size - 1)]
        lines += ["[definitions]", f'd0 = "{" + ".join(states)}"', *chain, "[parameters]", "b = 5"]
        (folder / "model.toml").write_text("\n".join(lines))
        return ["derive", folder / "model.toml", "--only", "n0,equilibria"]

    return arguments


CASES = {
    **{f"Leslie, {n} classes": tables(leslie, n) for n in (10, 100, 1000)},
    **{f"kernel, {n} classes": tables(kernel, n) for n in (10, 50, 100, 1000)},
    "kernel, 1000 classes, JSON": tables(kernel, 1000, "demography", "--format", "json"),
    **{f"convert, Leslie, {n} classes": tables(leslie, n, "convert") for n in (100, 1000)},
    "model file, 4 classes, 5 definitions of 5 terms": model(4, 5, 5),
    "model file, 40 classes, 50 definitions of 50 terms": model(40, 50, 50),
}

if __name__ == "__main__":
    first = None
    for name, arguments in CASES.items():
        if sys.argv[1:] and sys.argv[1] not in name:
            continue
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "symbolic_pop", *arguments(Path(folder))]
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        seconds = usage.ru_utime + usage.ru_stime
        first = first or seconds
        outcome = "FAILED" if status else f"{usage.ru_maxrss / 1024:.0f} MB"
        print(f"{name:52} {seconds:6.1f} s {seconds / first:5.1f}x  {outcome}", flush=True)
