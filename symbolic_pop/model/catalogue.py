"""The models that come with the package. Shell completion reads this, so it needs no sympy."""

from importlib import resources

from symbolic_pop.errors import InputError, suggestion

_CATALOGUE = resources.files(__package__) / "catalog"


def catalogue() -> list[str]:
    """The names of the models that come with the package. `load` takes any of them.

    >>> "lpa" in catalogue()
    True
    """
    files = (entry.name for entry in _CATALOGUE.iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def catalogue_text(name: str) -> str:
    """The model file of a catalogue model."""
    if name not in catalogue():
        hint = suggestion(name, catalogue()) or " ('symbolic-pop models' lists them)"
        raise InputError(f"{name}: no such model in the catalogue{hint}")
    return (_CATALOGUE / f"{name}.toml").read_text(encoding="utf-8")
