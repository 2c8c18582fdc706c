"""Orbits as a Document."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress, groupby
from typing import Any

import numpy as np

from symbolic_pop.analysis import orbit_plots
from symbolic_pop.analysis.orbits import Orbits
from symbolic_pop.analysis.sweeping import Deferred, beside, described_axes
from symbolic_pop.numeric.sweeps.attractors import LONGEST_PERIOD
from symbolic_pop.report.as_csv import LazyColumn
from symbolic_pop.report.document import Block, Document, Figure, Line, Paragraph, Section, Table
from symbolic_pop.report.model_blocks import Labels, model_section

_MOST_ROWS = 60


def document(result: Orbits) -> Document:
    """A summary and a plot for people, and every kept state for programs."""
    model, flat = result.model, _Flat(result)
    if result.varied:
        caption, size = "The kept states, and below them the Lyapunov exponents.", (6.4, 5.2)
        draw = orbit_plots.diagram
    else:
        caption, size = "The first steps, and the phase portrait.", (7.4, 3.4)
        draw = orbit_plots.trajectories
    method = (
        f"{result.steps:,} steps in doubles. The exponents are means over the last "
        f"{result.steps - result.transient:,}, in natural logarithms."
    )
    blocks: list[Block] = [Paragraph([method]), *flat.summary()]
    if (flat.outcome == "undecided").any():
        why = f"no period up to {LONGEST_PERIOD}, and the largest exponent shows no loop or chaos"
        blocks.append(Paragraph([f"undecided: {why}. More steps may settle it."]))
    blocks.append(Figure("orbits", [caption], partial(draw, result), size))
    arrays = {name: getattr(result, name) for name in ("states", "time", "start", "outcome")}
    arrays |= {name: getattr(result, name) for name in ("period", "lyapunov", "ended", "absent")}
    arrays["names"] = np.array([x.name for x in model.states])
    arrays = {beside([*result.varied], name): array for name, array in arrays.items()}
    title = f"Orbit{'s' * (flat.count > 1)} of {model.name or 'the model'}"
    arrays = {**result.varied, **arrays}
    sections = [Section("", blocks), model_section(model)]
    return Document(title, sections, Deferred(flat.data), flat.columns(), arrays)


def _short(values: Any) -> str:
    return ", ".join("unresolved" if np.isnan(x) else f"{x:.6g}" for x in values)


def _decimals(values: Any) -> list[str]:
    return list(map(repr, values.tolist()))


class _Flat:
    """The orbits in one list."""

    def __init__(self, result: Orbits):
        self._result = result
        self.outcome, self.period = np.ravel(result.outcome), np.ravel(result.period)
        self.count, self.ended = len(self.outcome), np.ravel(result.ended)
        self.lyapunov = result.lyapunov.reshape(self.count, result.lyapunov.shape[-1])
        self.states = result.states.reshape(self.count, *result.states.shape[-2:])
        self.absent = result.absent.reshape(self.count, -1)
        self.starts = np.atleast_2d(result.start)
        self.names = [x.name for x in result.model.states]

    def data(self) -> dict[str, Any]:
        """For JSON."""
        result = self._result
        data = {"states": self.names, "steps": result.steps, "transient": result.transient}
        if np.ndim(result.outcome):
            data["varied"] = described_axes(result.varied)
            data["orbits"] = [self._record(k) for k in range(self.count)]
        else:
            data |= self._record(0)
        return data | {"warnings": result.warnings}

    def _record(self, k: int) -> dict[str, Any]:
        value, start = divmod(k, len(self.starts))
        record: dict[str, Any] = {}
        for values in self._result.varied.values():
            record["parameter"] = repr(float(values[value]))
        known = self.lyapunov[k][~np.isnan(self.lyapunov[k])]
        record |= {
            "start": _decimals(self.starts[start]),
            "outcome": str(self.outcome[k]),
            "period": int(self.period[k]) or None,
            "lyapunov": _decimals(known),
        }
        if self.absent[k].any():
            record["absent"] = [*compress(self.names, self.absent[k])]
        if self.ended[k] >= 0:
            record["ended"] = int(self.ended[k])
        if np.isfinite(self.states[k, -1]).all():
            record["final_state"] = _decimals(self.states[k, -1])
        if len(known) < len(self.lyapunov[k]):
            why = self.outcome[k] if self.ended[k] >= 0 and not len(known) else "rounding"
            record["skipped"] = {"lyapunov": f"those after the first {len(known)}: {why}"}
        return record

    def _verdict(self, k: int) -> str:
        name = str(self.outcome[k])
        name = f"{self.period[k]}-cycle" if name == "cycle" else name
        absent = ", ".join(compress(self.names, self.absent[k]))
        return f"{name} without {absent}" if absent else name

    def summary(self) -> Iterator[Block]:
        """A table of the orbits; in a diagram, of the stretches with one outcome."""
        for start in range(min(len(self.starts), _MOST_ROWS)):
            origin = f"({_short(self.starts[start])})"
            if self._result.varied:
                yield Paragraph([f"From ({', '.join(self.names)}) = {origin}:"])
                yield from self._stretches(range(start, self.count, len(self.starts)))
            else:
                yield self._facts(start, origin)
        if len(self.starts) > _MOST_ROWS:
            yield Paragraph(["The other starts are in the json, csv and npz formats."])

    def _facts(self, k: int, origin: str) -> Table:
        when = f" at step {self.ended[k]:,}" if self.ended[k] >= 0 else ""
        facts = {
            "start": f"({', '.join(self.names)}) = {origin}",
            "outcome": self._verdict(k) + when,
            "period": str(self.period[k] or "none"),
        }
        if np.isfinite(self.states[k, -1]).all():
            last = self.states[k, -1]
            facts["final state"] = f"({_short(np.where(abs(last) < 1e-308, 0, last))})"
        if not np.isnan(self.lyapunov[k]).all():
            facts["Lyapunov exponents"] = _short(self.lyapunov[k])
        return Table((), [[[name], [fact]] for name, fact in facts.items()])

    def _stretches(self, orbits: range) -> Iterator[Block]:
        ((name, values),) = self._result.varied.items()
        runs = [(verdict, [*run]) for verdict, run in groupby(orbits, self._verdict)]
        longest = sorted(runs, key=lambda run: -len(run[1]))[:_MOST_ROWS]
        rows = []
        for verdict, run in sorted(longest, key=lambda run: run[1][0]):
            ends = values[[run[0] // orbits.step, run[-1] // orbits.step]]
            largest = self.lyapunov[run, :1].ravel()
            largest = largest[~np.isnan(largest)]
            spread = _span(largest.min(), largest.max(), 3) if len(largest) else ""
            rows.append([[_span(ends[0], ends[1], 6)], [verdict], [spread]])
        header: list[Line] = [[Labels(self._result.model).name(name)], ["outcome"]]
        yield Table([*header, ["largest exponent"]], rows)
        if len(runs) > len(longest):
            yield Paragraph([f"{len(runs) - len(longest):,} shorter stretches are not listed."])

    def columns(self) -> list[tuple[str, Sequence[Any]]]:
        """A row for each kept state. Beside many orbits, or one that ended, go their facts."""
        result, kept, starts = self._result, self.states.shape[1], len(self.starts)
        taken = [*self.names, *result.varied]
        rows = self.states.reshape(-1, len(self.names))
        column = partial(LazyColumn, len(rows))
        columns: list[tuple[str, Sequence[Any]]] = [
            (name, column(lambda row: row // (kept * starts), values))
            for name, values in result.varied.items()
        ]
        if result.start.ndim > 1:
            columns.append((beside(taken, "start"), column(lambda row: row // kept % starts + 1)))
        first = result.steps + 1 - kept
        columns.append((beside(taken, "step"), column(lambda row: first + row % kept)))
        columns += zip(self.names, rows.T, strict=True)
        if np.ndim(result.outcome) or result.ended >= 0:
            facts = {"outcome": self.outcome, "period": self.period}
            facts |= {f"lyapunov_{k}": values for k, values in enumerate(self.lyapunov.T, 1)}
            columns += [
                (beside(taken, name), column(lambda row: row // kept, values))
                for name, values in facts.items()
            ]
        return columns


def _span(low: float, high: float, digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in (low, high)))
