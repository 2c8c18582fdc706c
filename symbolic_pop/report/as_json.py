"""A Document for programs."""

import dataclasses
import json
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from sympy import Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.special import LargestRoot
from symbolic_pop.algebra.steps import Steps, symbols_in
from symbolic_pop.algebra.text import as_text
from symbolic_pop.report.document import Document


def render(document: Document) -> str:
    """JSON, with numbers as decimal strings."""
    return json.dumps(plain(document.data), indent=1) + "\n"


def plain(data: Any) -> Any:
    """The data in JSON's own types. A field of a record is left out if it is None or empty text."""
    if isinstance(data, Formula):
        return _formula(data)
    if isinstance(data, Decimal):
        return str(data).replace("E", "e")
    if dataclasses.is_dataclass(data):
        fields = {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}
        return plain({k: v for k, v in fields.items() if v is not None and v != ""})
    if isinstance(data, Mapping):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(member) for member in data]
    return data


def _formula(formula: Formula) -> dict[str, Any]:
    head: dict[str, Any] = {"expr": as_text(formula.expr, patched=True)}
    if isinstance(formula.expr, LargestRoot):
        exprs = [formula.expr, *(expr for _, expr in formula.where)]
        z: Symbol = Steps(symbol.name for expr in exprs for symbol in symbols_in(expr)).fresh("z")
        polynomial = as_text(formula.expr.polynomial(z), patched=True)
        head = {"root_of": {"variable": z.name, "polynomial": polynomial}}
    where = [[name.name, as_text(expr, patched=True)] for name, expr in formula.where]
    return head | {"where": where, "latex": formula.latex(), "evidence": formula.evidence}
