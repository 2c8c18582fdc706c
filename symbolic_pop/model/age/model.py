"""The AgeModel: species whose vital rates depend on age and on the species' total sizes."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar

from sympy import Expr, S, Symbol, oo

from symbolic_pop.algebra.balls import constant_sign
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError
from symbolic_pop.model import cautions, entries
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.reader import Reader

_RATES = ("birth", "death")
_FILE_KEYS = ("name", "source", "max_age", "species", "definitions", "parameters", "functions")


class _ContinuousAgeError(InputError, AttributeError):
    """An analysis in discrete time asked for what this kind of model lacks."""


@dataclass(frozen=True, init=False, repr=False, eq=False, kw_only=True)
class AgeModel(Model):
    """Species in continuous age and time (Gurtin and MacCamy's model; Farkas's for n species).

    The density p(a, t) of each species obeys ∂p/∂t + ∂p/∂a = −death·p, with
    p(0, t) = ∫ birth·p da. Both rates are expressions in the age and in the total sizes ∫ p da.

    Args:
        species: For each total size, as a symbol or a name, a mapping with its ``birth`` and
            ``death`` rates.
        max_age: The age at which all die: a positive number, or ``"inf"``.
        age: The symbol or name of the age.

    The other arguments, `with_values` and the attributes not listed here are those of `Model`.
    It has no `fertility`, `transition` or `equations`.

    >>> AgeModel({"P": {"birth": "b*a*exp(-P)", "death": "m"}}, max_age=5).birth
    (a*b*exp(-P),)

    Attributes:
        states: The total sizes.
        age: The symbol of the age.
        max_age: A number, or sympy's ``oo``.
        birth: The birth rate of each species.
        death: The death rate of each species.
    """

    age: Symbol
    max_age: Expr
    birth: tuple[Expr, ...]
    death: tuple[Expr, ...]
    # This takes them out of the fields. They get no value, so `__getattr__` answers for them.
    fertility: ClassVar[None]  # type: ignore[misc]
    transition: ClassVar[None]  # type: ignore[misc]
    equations: ClassVar[tuple[()]]  # type: ignore[misc]

    def __init__(
        self,
        species: Mapping[Any, Mapping[str, Any]],
        *,
        max_age: Any = "inf",
        age: Any = "a",
        definitions: Mapping[Any, Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        functions: Mapping[Any, Any] | None = None,
        name: str = "",
        source: str = "",
    ):
        tables = _rate_tables(species)
        _reserve(age, species=tables, definitions=definitions, parameters=parameters)
        with cautions.collected() as warnings:
            rates = {"species": tables}
            reader = _AgeReader([age, *tables], rates, definitions, parameters, functions)
        for key, read, given in (
            ("name", entries.text, name),
            ("source", entries.text, source),
            ("max_age", _oldest, max_age),
        ):
            with located(key):
                vars(self)[key] = read(given)
        vars(self).update(
            reader.vital_rates,
            age=reader.states[0],
            states=reader.states[1:],
            species=MappingProxyType({size.name: (size,) for size in reader.states[1:]}),
            definitions=MappingProxyType(reader.definitions),
            parameters=MappingProxyType(reader.parameters),
            functions=MappingProxyType(reader.functions),
            warnings=tuple(warnings),
            _origin="",
        )

    def __getattr__(self, name: str) -> Any:
        # Every analysis in discrete time reads one of these, so each refuses this model.
        if name in ("fertility", "transition", "equations"):
            raise _ContinuousAgeError(
                f"{self._origin}: "
                * bool(self._origin)
                + "this needs a model in discrete time, and the model has continuous age. derive, "
                "branch, invade and orbit take it, and discretise() in Python makes a Leslie model "
                "of it"
            )
        raise AttributeError(f"'AgeModel' object has no attribute {name!r}")

    def __repr__(self) -> str:
        oldest = "inf" if self.max_age is oo else as_text(self.max_age)
        lines = [f"AgeModel: {self.name}" if self.name else "AgeModel"]
        lines.append(f"  0 <= {self.age} < {oldest}")
        for size, birth, death in zip(self.states, self.birth, self.death, strict=True):
            lines.append(f"  {size}: birth = {as_text(birth)}, death = {as_text(death)}")
        lines += [f"  {symbol} = {as_text(expr)}" for symbol, expr in self.definitions.items()]
        return "\n".join(lines)


def is_age_file(data: Mapping[str, Any]) -> bool:
    """Whether the contents of a model file describe a model in continuous age."""
    species = data.get("species")
    tables = isinstance(species, Mapping) and any(isinstance(t, Mapping) for t in species.values())
    return "max_age" in data or (tables and "states" not in data)


def from_file(data: Mapping[str, Any]) -> AgeModel:
    """The model in the contents of a model file, without its key ``format``."""
    data = entries.table(data, _FILE_KEYS)
    if "max_age" not in data:
        raise InputError(
            "the key 'max_age' is missing; put max_age = \"inf\", or a number, above the first "
            "[table]"
        )
    return AgeModel(**{"species": {}, **data})


def _rate_tables(given: Any) -> Mapping[Any, Mapping[str, Any]]:
    with located("species"):
        tables = dict(entries.table(given))
        if not tables:
            raise InputError("give at least one, such as [species.P] with its birth and death")
    for size, rates in tables.items():
        with located(f"species {size}"):
            tables[size] = entries.table(rates, _RATES)
            for key in _RATES:
                if key not in tables[size]:
                    raise InputError(f"the rate {key!r} is missing")
    return tables


def _reserve(age: Any, **tables: Any) -> None:
    """Refuse the age's name as that of anything else."""
    with located("age"):
        name = entries.name_of(age)
    for place, table in tables.items():
        with located(place):
            if name in map(entries.name_of, entries.table(table)):
                raise InputError(f"{name!r} is the age; choose another name")


def _oldest(given: Any) -> Expr:
    if entries.described(given).strip("'+").lower() in ("inf", "infinity", "oo"):
        return S.Infinity
    if isinstance(given, str) and given.isidentifier() and given != "pi":
        raise InputError(f'expected a positive number or "inf", not {given!r}')
    value = entries.constant(given)
    if constant_sign(value, Steps()) != 1:
        raise InputError(f'expected a positive number or "inf", not {entries.described(given)}')
    return value


class _AgeReader(Reader):
    """Reads the declarations as a `Model` does, with the age as one more state."""

    vital_rates: dict[str, tuple[Expr, ...]]

    def _read_rates(self, given: dict[str, Any]) -> dict[str, Any]:
        self.vital_rates = {
            key: tuple(
                self._expression(rates[key], f"species {size}: {key}")
                for size, rates in given["species"].items()
            )
            for key in _RATES
        }
        return self.vital_rates
