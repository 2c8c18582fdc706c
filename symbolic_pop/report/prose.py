"""The small formulas inside our own sentences, such as "n0 > 1", marked as mathematics."""

import re
from collections.abc import Mapping

from symbolic_pop.algebra.latex_text import SIGNS
from symbolic_pop.report.document import Inline, Math

_OPERATOR = " [-−+=<>≥≤] "


def with_mathematics(sentence: str, symbols: Mapping[str, str]) -> list[Inline]:
    r"""The same text, with each run of the given symbols, numbers and signs as a `Math`.

    `symbols` maps a spelling to its LaTeX.

    >>> with_mathematics("stable if n0 ≤ 1.", {"n0": "n_0"})
    ['stable if ', Math(text='n0 ≤ 1', latex='n_0 \\leq 1'), '.']
    """
    name = "|".join(map(re.escape, sorted(symbols, key=len, reverse=True))) or "(?!)"
    atom = rf"(?:{name}|\d+(?:\.\d+)?)(?![\w*/^]|\.\d)"
    operand = rf"(?:{atom}|\({atom}(?:{_OPERATOR}{atom})+\)(?:⁻¹)?)"
    run = re.compile(rf"(?<![\w*/^.'’])({operand}(?:{_OPERATOR}{operand})*)")

    def spelled(match: re.Match[str]) -> str:
        return symbols.get(match[0]) or SIGNS.get(match[0], "^{-1}")

    parts: list[Inline] = []
    for k, part in enumerate(run.split(sentence)):
        if k % 2 and not re.fullmatch(r"[\d.]+", part):
            parts.append(Math(part, re.sub(rf"{name}|[−≥≤]|⁻¹", spelled, part)))
        else:
            parts.append(part)
    return parts
