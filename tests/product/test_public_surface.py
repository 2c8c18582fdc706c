"""What programs rely on. Lines may be added to public_surface.txt, and none removed or changed."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

import symbolic_pop
from symbolic_pop.cli import app

ROOT = Path(__file__).parents[2]


def arguments(name, function):
    """One line for each argument, so that a new optional one changes no old line."""
    yield f"{name}()"
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for k, p in enumerate(given):
        place = k if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) else "keyword"
        yield f"{name}({place}: {p.name}{'' if p.default is p.empty else f'={p.default!r}'})"


def members(name, kind):
    if name in ("Model", "AgeModel", "Claim"):  # the classes that users build
        yield from arguments(name, kind.__init__)
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("symbolic_pop")]
    for member in {*fields, *(member for base in ours for member in vars(base))}:
        found = inspect.getattr_static(kind, member, None)
        if not member.startswith("_"):
            path = f"{name}.{member}"
            yield from arguments(path, found) if inspect.isfunction(found) else [path]


def documented():
    """The exported names, and the records inside results."""
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    paths = re.findall(r"::: (symbolic_pop[.\w]*)\.(\w+)", page)
    return {name: getattr(import_module(home), name) for home, name in paths}


def surface():
    yield from (f"from symbolic_pop import {name}" for name in symbolic_pop.__all__)
    for name, found in documented().items():
        yield from (members if inspect.isclass(found) else arguments)(name, found)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"symbolic-pop {name} {flag}" for p in command.params for flag in p.opts)


def test_the_surface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8")
    assert sorted(surface()) == pinned.splitlines()


def test_every_public_name_is_in_the_api_page():
    assert set(symbolic_pop.__all__) <= documented().keys()


def test_every_record_that_a_result_holds_is_in_the_api_page():
    named = set()
    for found in documented().values():
        if dataclasses.is_dataclass(found):
            hints = [f.type for f in dataclasses.fields(found) if not f.name.startswith("_")]
        else:
            hints = [inspect.get_annotations(found).get("return")]
        named |= set(re.findall(r"symbolic_pop[.\w]*\.(\w+)", repr(hints)))
    assert "Resident" in named and named <= documented().keys()
