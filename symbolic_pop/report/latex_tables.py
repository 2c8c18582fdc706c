"""Tables as LaTeX: long cells wrap, and a table too wide or too long continues in another."""

from collections.abc import Iterator, Sequence

from symbolic_pop.report.latex_lines import least_width, natural_width, running_text
from symbolic_pop.report.typeset import Piece

Cells = Sequence[Sequence[Piece]]

#: The space between two columns, and the most that a column can insist on, in em.
_GAP, _WIDEST_CLAIM = 1.25, 11.0
#: The lines of one table, which cannot break across pages.
_MOST_LINES = 20


def tabulars(header: Cells, rows: Sequence[Cells], room: float, longtable: bool) -> Iterator[str]:
    """The table in parts at most `room` em wide. Each repeats the header and the first column.

    Without the package longtable, a long table is cut into parts that fit a page too.
    """
    columns = list(zip(*([header] if header else []), *rows, strict=True))
    natural = [max(map(natural_width, column)) + 0.1 for column in columns]
    least = [min(max(map(least_width, column)) + 0.1, _WIDEST_CLAIM) for column in columns]
    for group in _groups(least, room):
        widths = _shared([least[j] for j in group], [natural[j] for j in group], room)
        chosen = dict(zip(group, widths, strict=True))
        parts = _parts(rows, chosen)
        flowing = longtable and len(parts) > 1
        # longtable needs a second run to align columns, unless their widths are fixed.
        wrapping = {j for j in group if chosen[j] < natural[j] or flowing}
        layout = "".join(f"p{{{chosen[j]:.1f}em}}" if j in wrapping else "l" for j in group)
        top = [r"\toprule", _row(header, chosen, wrapping), r"\midrule"] if header else []
        bottom = r"\bottomrule" if header else ""
        if flowing:
            yield rf"\begin{{longtable}}{{@{{}}{layout}@{{}}}}"
            yield from [*top, rf"\endhead{bottom}\endfoot"]
            yield from (_row(row, chosen, wrapping) for row in rows)
            yield r"\end{longtable}"
            continue
        for part in parts:
            yield rf"\medskip{{\centering\begin{{tabular}}{{@{{}}{layout}@{{}}}}"
            yield from [*top, *(_row(row, chosen, wrapping) for row in part)]
            yield bottom + r"\end{tabular}\par}\medskip"


def _groups(least: Sequence[float], room: float) -> list[list[int]]:
    groups = [[0]] if least else []
    for j in range(1, len(least)):
        if sum(least[k] + _GAP for k in groups[-1]) + least[j] > room:
            groups.append([0])
        groups[-1].append(j)
    return groups


def _shared(least: Sequence[float], natural: Sequence[float], room: float) -> list[float]:
    """Column widths. The columns that need little more get it first."""
    widths = list(least)
    spare = room - _GAP * (len(least) - 1) - sum(least)
    for k, j in enumerate(sorted(range(len(least)), key=lambda j: natural[j] - least[j])):
        widths[j] = min(natural[j], least[j] + spare / (len(least) - k))
        spare -= widths[j] - least[j]
    return widths


def _parts(rows: Sequence[Cells], widths: dict[int, float]) -> list[list[Cells]]:
    parts: list[list[Cells]] = [[]]
    lines = 0
    for row in rows:
        height = max(1 + int(natural_width(row[j]) / width) for j, width in widths.items())
        if parts[-1] and lines + height > _MOST_LINES:
            parts.append([])
            lines = 0
        parts[-1].append(row)
        lines += height
    return parts


def _row(cells: Cells, widths: dict[int, float], wrapping: set[int]) -> str:
    texts = (
        r"\raggedright " * (j in wrapping) + running_text(cells[j], width)
        for j, width in widths.items()
    )
    return "  " + " & ".join(texts) + (r" \tabularnewline" if wrapping else r" \\")
