"""Statements with sums, products and free indices, written out for the classes 0, ..., m."""

import operator
import re
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

import sympy
from sympy import Add, Expr, Indexed, IndexedBase, Integer, Mul, Symbol

from derivations.frame.identities import parse

RELATIONS = {
    "==": operator.eq,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_RELATION = re.compile(f" ({'|'.join(RELATIONS)}) ")
_FOLDS = {"sum": Add, "prod": Mul}
_parsed = cache(parse)
_I, _J, _M = sympy.symbols("i j m")


class Relation(NamedTuple):
    """``left sign right``, with no index left free."""

    left: Expr
    sign: str
    right: Expr


def written_out(expr: Expr, at: Mapping[Symbol, Expr], where: Mapping[str, str]) -> Expr:
    """Unfold sums and products, and the abbreviations in `where`, whose indices are i and j."""
    if expr in at:
        return at[expr]
    if fold := _FOLDS.get(getattr(expr.func, "__name__", "")):
        term, index, *ends = expr.args
        first, last = (int(end.xreplace(at)) for end in ends)
        span = range(first, last + 1)
        return fold(*(written_out(term, {**at, index: Integer(k)}, where) for k in span))
    if isinstance(expr, Symbol | Indexed):
        indices = [index.xreplace(at) for index in getattr(expr, "indices", ())]
        name = expr.base.name if indices else expr.name
        if name in where:
            inner = {_M: at[_M], **dict(zip((_I, _J), indices, strict=False))}
            return written_out(_parsed(where[name]), inner, where)
        return IndexedBase(name)[tuple(indices)] if indices else expr
    return expr.func(*(written_out(part, at, where) for part in expr.args)) if expr.args else expr


def _chain(text: str, at: Mapping[Symbol, Expr], where: Mapping[str, str]) -> Iterator[Relation]:
    parts = _RELATION.split(text)
    if len(parts) < 3:
        raise ValueError(f"{text!r} is no equation or inequality")
    sides = [written_out(_parsed(side), at, where) for side in parts[::2]]
    return map(Relation, sides, parts[1::2], sides[1:])


def relations(statement: str, m: int, where: Mapping[str, str] | None = None) -> list[Relation]:
    """Every instance of a statement such as ``x[i] == p*x[i - 1] for 1 <= i <= m``.

    The indices i and j run over all classes, unless the clause after ``for`` restricts them.
    """
    body, _, restriction = statement.partition(" for ")
    free = [index for index in (_I, _J) if re.search(rf"\b{index}\b", body)]
    found: list[Relation] = []
    for values in product(map(Integer, range(m + 1)), repeat=len(free)):
        at = {_M: Integer(m), **dict(zip(free, values, strict=True))}
        limits = _chain(restriction, at, {}) if restriction else ()
        if all(RELATIONS[sign](left, right) for left, sign, right in limits):
            found += _chain(body, at, where or {})
    return found


def in_model_grammar(relation: Relation) -> str:
    """As `check` reads it: ``x[0]`` is the state ``x0``, and ``df`` the derivative of ``f``."""
    text = " ".join(map(str, relation))
    return re.sub(r"\b(?!characteristic)(\w+)\[(\d+)\]", r"\1\2", text).replace("df(", "f'(")
