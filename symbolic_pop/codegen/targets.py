"""Choosing the language, and the name of the program in it."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from symbolic_pop.codegen.c import C
from symbolic_pop.codegen.fortran import Fortran
from symbolic_pop.codegen.language import Language
from symbolic_pop.codegen.matlab import Matlab
from symbolic_pop.codegen.names import LONGEST, Names, identifier
from symbolic_pop.codegen.python import Python
from symbolic_pop.codegen.r import R
from symbolic_pop.errors import InputError, suggestion

LANGUAGES: dict[str, type[Language]] = {
    "python": Python,
    "c": C,
    "r": R,
    "matlab": Matlab,
    "fortran": Fortran,
}
_ALIASES = {"numpy": "python", "c99": "c", "octave": "matlab"}


def language_named(name: str) -> str:
    """The key in `LANGUAGES` for a name that the user gave."""
    key = str(name).lower()
    if _ALIASES.get(key, key) not in LANGUAGES:
        hint = suggestion(key, LANGUAGES) or f" (the languages are {', '.join(LANGUAGES)})"
        raise InputError(f"unknown language {name!r}{hint}")
    return _ALIASES.get(key, key)


def language_of(path: str | os.PathLike[str]) -> str | None:
    """The language that a file's extension names, if any."""
    suffix = Path(path).suffix.lower()
    return next((key for key, kind in LANGUAGES.items() if suffix in kind.extensions), None)


def program_name(given: str | None, origin: str, lang: str, routines: Iterable[str]) -> str:
    """The given name if it can be used, or else one made from the model's file."""
    kind = LANGUAGES[lang]
    # Only there does the name stand alone, beside the routines and the built-ins.
    taken = [*kind.reserved, *routines, "x", "p", "out"] if kind in (Matlab, Fortran) else []
    names = Names(taken, kind.ignore_case)
    if given is None:
        stem = identifier(Path(origin).stem or "model")
        return stem if names.is_free(stem) else f"{stem}_model"
    if not isinstance(given, str) or not re.fullmatch(
        rf"[A-Za-z]\w{{,{LONGEST - 1}}}", given, re.A
    ):
        raise InputError(
            f"name: {given!r} cannot name code; use at most {LONGEST} ASCII letters, digits and _, "
            "with a letter first"
        )
    if not names.is_free(given):
        raise InputError(f"name: {given!r} already has a meaning in the {kind.title} code")
    return given
