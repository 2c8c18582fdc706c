"""The life-cycle graph: the classes in a row, births above it, and survival on and below it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from symbolic_pop.algebra.latex_width import width
from symbolic_pop.report.document import Figure, Line, Math

#: Lengths are in points.
_PAGE, _FONT, _MARGIN = 440.0, 10.0, 16.0
_LEAST_LETTERED_RADIUS = 5.0
_MOST_LABELS, _MOST_LABELLED_CLASSES, _MOST_SPACED_ARCS = 48, 16, 3


@dataclass(frozen=True)
class Arrow:
    """A flow between two classes. It shows its `rate` if there is room, and otherwise `name`."""

    source: int
    target: int
    births: bool
    rate: Math
    name: Math


def life_cycle_graph(states: Sequence[Math], arrows: Sequence[Arrow], caption: Line) -> Figure:
    """The figure. Classes whose names are too long for it are numbered, and the caption says so."""
    layout = _Layout(states, arrows)
    note = [" The classes are numbered in the order of the states."] if layout.numbered else []
    size = (layout.wide / 72, (layout.top - layout.bottom) / 72)
    return Figure("life-cycle", [*caption, *note], partial(_draw, layout), size)


class _Layout:
    def __init__(self, states: Sequence[Math], arrows: Sequence[Arrow]):
        count = len(states)
        self.pitch = min(120.0, (_PAGE - _MARGIN) / count)
        self.font = _FONT if count <= 8 else 8.0 if count <= _MOST_LABELLED_CLASSES else 6.0
        needed = max(width(state.latex) for state in states) * self.font / 2 + 3
        foreign = any(c >= "\u0400" for state in states for c in state.text)
        self.numbered = foreign or needed > 0.36 * self.pitch
        self.states = (
            [Math(str(k + 1), str(k + 1)) for k in range(count)] if self.numbered else states
        )
        #: A node's half height and half width.
        self.radius = min(13.0, 0.27 * self.pitch)
        self.half = self.radius if self.numbered else max(self.radius, needed)
        self.wide = self.pitch * count + _MARGIN
        self.arrows = arrows
        self.labelled = len(arrows) <= _MOST_LABELS and count <= _MOST_LABELLED_CLASSES
        heights = [self.height(arrow) for arrow in arrows]
        self.top = max([self.radius, *heights]) + _MARGIN
        self.bottom = min([-self.radius, *heights]) - _MARGIN

    def x(self, node: int) -> float:
        return _MARGIN / 2 + (node + 0.5) * self.pitch

    def height(self, arrow: Arrow) -> float:
        """How far above the row its middle lies."""
        span, side = abs(arrow.target - arrow.source), 1 if arrow.births else -1
        if span == 0:
            return side * 2.5 * self.radius
        if arrow.target == arrow.source + 1 and not arrow.births:
            return 0
        rise = min(18.0, 130 / len(self.states))
        # Arrows that run both ways between two classes must not coincide.
        return side * (self.radius + 8 + rise * (span + 0.5 * (arrow.target > arrow.source)))

    def curve(self, arrow: Arrow) -> list[complex]:
        """The four points of its Bézier curve."""
        start, end, height = self.x(arrow.source), self.x(arrow.target), self.height(arrow)
        if height == 0:
            return [start + self.half, start + self.half, end - self.half - 1, end - self.half]
        onward = 1 if end > start else -1
        side = 1 if height > 0 else -1
        lean = -0.45 if start == end else 0.4
        rim = complex(onward * lean * self.half, side * (1 - lean**2) ** 0.5 * self.radius)
        spread = onward * (-1.3 * self.radius if start == end else abs(end - start) / 5 + 5)
        control = (4 * height - rim.imag) / 3
        last = end - rim.conjugate()
        return [start + rim, complex(start + spread, control), complex(end - spread, control), last]

    def is_arc(self, arrow: Arrow) -> bool:
        return arrow.source != arrow.target and self.height(arrow) != 0

    def crowded(self, arrow: Arrow) -> bool:
        """Whether it is one of many arcs, whose middles lie too close for labels."""
        arcs = list(filter(self.is_arc, self.arrows))
        return arrow in arcs and sum(a.births == arrow.births for a in arcs) > _MOST_SPACED_ARCS

    def label_place(self, arrow: Arrow) -> complex:
        """Beside its middle, or in a crowd on the arc itself, near the end with fewer arcs."""
        a, b, c, d = self.curve(arrow)
        if self.crowded(arrow):
            arcs = [o for o in self.arrows if self.is_arc(o) and o.births == arrow.births]
            ends = [end for other in arcs for end in (other.source, other.target)]
            if ends.count(arrow.source) > ends.count(arrow.target):
                a, b, c, d = d, c, b, a
            return (27 * a + 27 * b + 9 * c + d) / 64
        height = self.height(arrow)
        return complex((a + d).real / 2, height + (-0.75 if height < 0 else 0.75) * self.font)

    def label(self, arrow: Arrow) -> Math:
        span = 1 if self.crowded(arrow) else max(abs(arrow.target - arrow.source), 1)
        room = 0.9 * span * self.pitch if self.height(arrow) else self.pitch - 2 * self.half
        flat = not any(tall in arrow.rate.latex for tall in (r"\begin", r"\frac"))
        fits = flat and arrow.rate.latex.isascii() and width(arrow.rate.latex) * self.font <= room
        return arrow.rate if fits else arrow.name


def _draw(layout: _Layout, canvas: Any) -> None:
    from matplotlib.patches import Ellipse, PathPatch, Polygon
    from matplotlib.path import Path

    from symbolic_pop.report.as_image import COLOURS, plot_label

    canvas.set_layout_engine("none")
    axes = canvas.add_axes((0, 0, 1, 1), xlim=(0, layout.wide), ylim=(layout.bottom, layout.top))
    axes.set_axis_off()
    words = partial(axes.text, ha="center", va="center", size=layout.font)
    for k, state in enumerate(layout.states):
        shape = ((layout.x(k), 0), 2 * layout.half, 2 * layout.radius)
        axes.add_artist(Ellipse(*shape, facecolor="0.95", edgecolor="black", lw=0.7, clip_on=False))
        if layout.radius >= _LEAST_LETTERED_RADIUS:
            words(layout.x(k), 0, plot_label(state))
        elif k % (len(layout.states) // 10) == 0:
            words(layout.x(k), layout.bottom + 5, plot_label(state))
    for arrow in layout.arrows:
        points = layout.curve(arrow)
        style: dict[str, Any] = {"color": COLOURS[0] if arrow.births else "black", "clip_on": False}
        path = Path([(z.real, z.imag) for z in points], [Path.MOVETO, *[Path.CURVE4] * 3])
        dashes = (0, (4, 2)) if arrow.births else "solid"
        axes.add_artist(PathPatch(path, fill=False, lw=0.7, ls=dashes, **style))
        back = (points[2] - points[3]) / abs(points[2] - points[3]) * min(6, 0.6 * layout.radius)
        head = [points[3] + back * turn for turn in (0, 1 + 0.35j, 1 - 0.35j)]
        axes.add_artist(Polygon([(z.real, z.imag) for z in head], lw=0, **style))
        if layout.labelled and arrow.name.latex:
            label = plot_label(Math("", layout.label(arrow).latex)) or plot_label(arrow.name)
            ground = {"color": "white", "lw": 0, "pad": 0.5} if layout.is_arc(arrow) else None
            place = layout.label_place(arrow)
            words(place.real, place.imag, label, color=style["color"], bbox=ground)
