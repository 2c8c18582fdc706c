"""The compiled back end: building, caching and calling the C form of a program."""

import contextlib
import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable
from ctypes import POINTER, c_int, c_ssize_t, c_void_p
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from symbolic_pop.errors import InputError
from symbolic_pop.numeric.sweeps import c_source
from symbolic_pop.numeric.sweeps.cache import digest, fetch, folder, prune, store
from symbolic_pop.numeric.sweeps.kernels import Array, Stages, new_table
from symbolic_pop.numeric.sweeps.programs import Program

# Fusing a product with a sum would round differently from NumPy.
_FLAGS = (
    *("-O2", "-shared", "-fPIC", "-fopenmp-simd"),
    *("-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"),
)
_BUILDING = threading.Lock()


class _Ufunc(ctypes.Structure):
    """The start of PyUFuncObject, which is part of NumPy's C interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        *((name, c_int) for name in ("nin", "nout", "nargs", "identity")),
        ("functions", POINTER(c_void_p)),
        ("data", POINTER(c_void_p)),
        ("ntypes", c_int),
    )


@cache
def _numpy_loops() -> Array:
    """The address and the data of NumPy's loop over doubles, for each borrowed function."""
    loops = []
    for name in c_source.BORROWED:
        ufunc = getattr(np, name)
        inside, kind = _Ufunc.from_address(id(ufunc)), "d" * ufunc.nin + "->d"
        laid_out = (inside.nin, inside.nargs, inside.ntypes)
        known = laid_out == (ufunc.nin, ufunc.nargs, ufunc.ntypes) and kind in ufunc.types
        if not (known and inside.functions and inside.functions[k := ufunc.types.index(kind)]):
            raise InputError(
                f"the compiled back end cannot call the {name} of NumPy {np.__version__}; "
                "the numpy back end gives the same answers"
            )
        loops.append((inside.functions[k], (inside.data and inside.data[k]) or 0))
    return np.array(loops, dtype=np.uintp)


def compiler() -> list[str]:
    """The command in CC, or else the first C compiler on the path."""
    given = os.environ.get("CC", "")
    chosen = [given] if shutil.which(given) else shlex.split(given, posix=os.name == "posix")
    for name, *options in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if path := shutil.which(name):
            return [path, *options]
    missing = f"CC names {chosen[0]}, which was not found" if chosen else "none was found"
    raise InputError(
        f"the compiled back end needs a C compiler, and {missing}. Install one with "
        "'sudo apt install gcc' (macOS: 'xcode-select --install'; Windows: MinGW-w64), or use "
        "the numpy back end"
    )


@cache
def _processor() -> str:
    """What decides which instructions -march=native may use."""
    with (
        contextlib.suppress(OSError),
        open("/proc/cpuinfo", encoding="ascii", errors="replace") as facts,
    ):
        for line in facts:
            if line.startswith(("flags", "Features")):
                return line
    return f"{platform.node()} {platform.machine()}"


def _built(text: str, command: list[str], place: Path) -> bytes:
    (place / "kernel.c").write_text(text, encoding="ascii")
    for tuning in (["-march=native"], []):
        arguments = [*command, *_FLAGS, *tuning, "kernel.c", "-o", "kernel.so", "-lm"]
        done = subprocess.run(arguments, cwd=place, capture_output=True)
        if done.returncode == 0 and (place / "kernel.so").exists():
            return (place / "kernel.so").read_bytes()
    raise InputError(
        f"{command[0]} could not compile the model; the numpy back end needs no compiler\n"
        + done.stderr[-500:].decode(errors="replace").strip()
    )


@lru_cache(maxsize=256)
def _library(program: Program) -> tuple[Any, int]:
    """The loaded code, and its rows of scratch space."""
    text, rows = c_source.source(program)
    return _loaded(text, tuple(compiler())), rows


@cache
def _loaded(text: str, command: tuple[str, ...]) -> Any:
    tool = os.stat(command[0])
    key = digest(text, command, tool.st_mtime_ns, tool.st_size, _FLAGS, _processor())
    kernels = folder("kernels")
    binary = fetch(kernels / key, key) if kernels else None
    writable = kernels and os.access(kernels, os.W_OK)
    # What runs is a private copy of the bytes that matched their seal.
    # Windows will not delete a loaded library, which is then left for `prune`.
    home = kernels if writable else None
    with tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True) as place:
        if binary is None:
            binary = _built(text, [*command], Path(place))
            if kernels:
                prune(kernels)
                with contextlib.suppress(OSError):
                    store(kernels / key, key, binary)
        copy = Path(place, f"{key}.so")
        copy.write_bytes(binary)
        try:
            library = ctypes.CDLL(str(copy))
        except OSError as error:
            raise InputError(f"the compiled model cannot be loaded: {error}") from None
    library.run.argtypes, library.run.restype = (c_void_p, c_ssize_t), None
    return library


def bind(stages: Stages, table: Array) -> Callable[[int], None]:
    """Like `kernels.bind`. The function releases the GIL, so threads run it side by side."""
    with _BUILDING:
        libraries, rows = zip(*(_library(program) for program, _ in stages), strict=True)
    scratch = new_table(max(rows) + 1, c_source.WIDTH)
    blocks = [ctypes.cast(library.block, c_void_p).value for library in libraries]
    listed = np.array([*zip(blocks, (times for _, times in stages), strict=True)], dtype=np.uintp)
    fields = [table.ctypes.data, table.strides[0] // 8, table.shape[1], scratch.ctypes.data]
    job = np.array([*fields, _numpy_loops().ctypes.data, listed.ctypes.data, len(stages)], np.uintp)
    run, address = libraries[0].run, job.ctypes.data

    def rounds(count: int, _alive: object = (table, scratch, listed, job)) -> None:
        run(address, count)

    return rounds
