"""A Figure as LaTeX source that needs no other file.

Matplotlib's own PGF backend runs TeX to measure text and puts images in files of their own, so
this module draws instead. Lines and words become a pgfpicture. A figure with an image, or with
more points than TeX draws quickly, becomes a bitmap that is written out in the source.
"""

import io
import re
import textwrap
import zlib
from collections.abc import Iterator, Sequence
from math import cos, radians, sin
from typing import Any

import matplotlib.path
import PIL.Image
from matplotlib.backend_bases import RendererBase

from symbolic_pop.algebra.latex_text import escaped, for_pdflatex
from symbolic_pop.report.as_image import drawn
from symbolic_pop.report.document import Figure

_MOST_SEGMENTS = 6000
#: Each pixel can cost two words of TeX's memory, which has five million.
_MOST_PIXELS = 900_000
_SEGMENTS = {1: "moveto", 2: "lineto", 4: "curveto"}
_CAPS = {"butt": "butt", "round": "round", "projecting": "rect"}


class _NeedsBitmapError(Exception):
    """The figure is not one for lines."""


def picture(figure: Figure) -> str:
    """The figure at its own size, or at the width of the line if that is less."""
    with drawn(figure) as canvas:
        try:
            body = _lines(canvas)
        except _NeedsBitmapError:
            body = _bitmap(canvas)
    wide = f"{72 * figure.size[0]:.0f}bp"
    return "\n".join(
        [
            r"\ifdefined\pgfpicture",
            r"\setbox0=\hbox{%",
            f"{body}}}%",
            rf"\ifdim\linewidth<{wide}\resizebox{{\linewidth}}{{!}}{{\box0}}%",
            r"\else\leavevmode\box0 \fi",
            r"\else[This figure needs the package pgf.]\fi",
        ]
    )


def _lines(canvas: Any) -> str:
    canvas.set_dpi(72)  # a pixel is then a big point
    canvas.draw_without_rendering()
    canvas.set_layout_engine("none")
    canvas.patch.set_visible(False)
    pen = _Pen(*(72 * canvas.get_size_inches()))
    canvas.draw(pen)
    corner = r"\pgfqpoint{{{:.2f}bp}}{{{:.2f}bp}}".format(*pen.get_canvas_width_height())
    frame = rf"\pgfpathrectangle{{\pgfpointorigin}}{{{corner}}}\pgfusepath{{use as bounding box}}"
    return "\n".join([r"\begin{pgfpicture}", frame, *pen.source, r"\end{pgfpicture}"])


def _bitmap(canvas: Any) -> str:
    wide, high = canvas.get_size_inches()
    png = io.BytesIO()
    dpi = min(300, (_MOST_PIXELS / wide / high) ** 0.5)
    canvas.patch.set_visible(True)
    canvas.savefig(png, format="png", dpi=dpi)
    pixels = PIL.Image.open(png).convert("RGB").quantize(256, PIL.Image.Quantize.MAXCOVERAGE)
    palette = bytes(pixels.getpalette() or ())
    wide, high = round(72 * wide), round(72 * high)
    return "\n".join(
        [
            r"\ifdefined\pdfobj\pdfcompresslevel=0",  # or pdfTeX adds a filter in place of ours
            r"\immediate\pdfobj stream attr{/Type/XObject/Subtype/Image",
            f"/Width {pixels.width}/Height {pixels.height}/BitsPerComponent 8",
            f"/ColorSpace[/Indexed/DeviceRGB {len(palette) // 3 - 1}<{_hexadecimal(palette)}>]",
            "/Filter[/ASCIIHexDecode/FlateDecode]}{",
            _hexadecimal(zlib.compress(pixels.tobytes(), 9)) + ">}%",
            rf"\setbox2=\vbox to {high}bp{{\vss\hbox to {wide}bp{{%",
            rf"\pdfliteral{{q {wide} 0 0 {high} 0 0 cm /Im Do Q}}\hss}}}}%",
            r"\immediate\pdfxform resources{/XObject<</Im \the\pdflastobj\space 0 R>>}2",
            r"\pdfrefxform\pdflastxform\else[This figure needs pdflatex.]\fi",
        ]
    )


def _hexadecimal(data: bytes) -> str:
    return data.hex("\n", -48)


class _Pen(RendererBase):
    """Takes Matplotlib's drawing calls, and keeps them as PGF commands."""

    def __init__(self, wide: float, high: float):
        super().__init__()
        self._size, self._segments = (wide, high), 0
        self.source: list[str] = []

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def flipy(self) -> bool:
        return False

    def draw_image(self, *_: Any, **__: Any) -> None:
        raise _NeedsBitmapError

    draw_gouraud_triangles = draw_quad_mesh = draw_image

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        if gc.get_hatch():
            raise _NeedsBitmapError
        uses, style = [], []
        if rgbFace is not None:
            forced = gc.get_forced_alpha() or len(rgbFace) == 3
            if opacity := gc.get_alpha() if forced else rgbFace[3]:
                uses.append("fill")
                style += _colour("fill", [*rgbFace[:3], opacity])
        if gc.get_linewidth() and gc.get_rgb()[3]:
            uses.append("stroke")
            style += [*_colour("stroke", gc.get_rgb()), *_stroke(gc)]
        if uses and (outline := list(self._outline(path, transform, filled="fill" in uses))):
            commands = [*self._clip(gc), *style, *outline, rf"\pgfusepath{{{','.join(uses)}}}"]
            self._emit([r"\begin{pgfscope}", *commands, r"\end{pgfscope}"])

    def _emit(self, commands: Sequence[str]) -> None:
        lines = textwrap.wrap(
            " ".join(commands), 98, break_long_words=False, break_on_hyphens=False
        )
        self.source += [line.replace("} \\", "}\\") for line in lines]

    def _clip(self, gc: Any) -> Iterator[str]:
        if (box := gc.get_clip_rectangle()) is not None:
            corners = (rf"{{\pgfqpoint{_point(*corner)}}}" for corner in box.get_points())
            yield rf"\pgfpathrectanglecorners{''.join(corners)} \pgfusepath{{clip}}"
        path, transform = gc.get_clip_path()
        if path is not None:
            yield from [*self._outline(path, transform, filled=True), r"\pgfusepath{clip}"]

    def _outline(self, path: Any, transform: Any, filled: bool) -> Iterator[str]:
        last = [0.0, 0.0]
        page = None if filled else (0, 0, *self._size)
        for points, code in path.iter_segments(transform, clip=page):
            self._segments += 1
            if self._segments > _MOST_SEGMENTS or abs(points).max() > 16_000:  # TeX's longest
                raise _NeedsBitmapError
            if code == matplotlib.path.Path.CLOSEPOLY:
                yield r"\pgfpathclose"
                continue
            if code == matplotlib.path.Path.CURVE3:
                control, end = points[:2], points[2:]
                points, code = [*(2 * control + last) / 3, *(2 * control + end) / 3, *end], 4
            last = points[-2:]
            yield rf"\pgfpathq{_SEGMENTS[code]}{_point(*points)}"

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        # TeX's letters are narrower than those measured, so hold the end that is aligned.
        side = mtext.get_horizontalalignment() if mtext is not None and not angle else "center"
        along = {"left": 0, "center": 0.5, "right": 1}[side]
        along *= self.get_text_width_height_descent(s, prop, ismath)[0]
        at = _point(x + along * cos(radians(angle)), y + along * sin(radians(angle)))
        place = rf"at={{\pgfqpoint{at}}},base,rotate={angle:g}" + f",{side}" * (side != "center")
        points = prop.get_size_in_points()
        font = (
            rf"\color[rgb]{{{_rgb(gc.get_rgb())}}}\fontsize{{{points:g}}}{{{points:g}}}\selectfont"
        )
        self.source.append(rf"\pgftext[{place}]{{{font} {_words(s, bool(ismath))}}}")


def _words(text: str, has_mathematics: bool) -> str:
    if not has_mathematics:
        return escaped(text)
    parts = re.split(r"(?<!\\)\$", text)
    for k, part in enumerate(parts):
        if k % 2:
            part = re.sub(r"(?<!\\)([%#&])", r"\\\1", re.sub(r"\\math(default|regular)", "", part))
            parts[k] = f"${for_pdflatex(part)}$" if part else ""
        else:
            parts[k] = escaped(part.replace(r"\$", "$"))
    return "".join(parts)


def _point(*coordinates: float) -> str:
    return "".join(f"{{{value:.2f}bp}}" for value in coordinates)


def _rgb(colour: Sequence[float]) -> str:
    return ",".join(f"{round(value, 3):g}" for value in colour[:3])


def _colour(use: str, colour: Sequence[float]) -> list[str]:
    opacity = [rf"\pgfset{use}opacity{{{colour[3]:.3f}}}"] if colour[3] < 1 else []
    return [rf"\definecolor{{ink}}{{rgb}}{{{_rgb(colour)}}}\pgfset{use}color{{ink}}", *opacity]


def _stroke(gc: Any) -> Iterator[str]:
    yield rf"\pgfsetlinewidth{_point(gc.get_linewidth())}"
    yield rf"\pgfset{_CAPS[gc.get_capstyle()]}cap\pgfset{gc.get_joinstyle()}join"
    offset, dashes = gc.get_dashes()
    if dashes is not None:
        yield rf"\pgfsetdash{{{_point(*dashes)}}}{_point(offset)}"
