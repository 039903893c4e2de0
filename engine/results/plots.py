"""Drawing figures with matplotlib's object API. pyplot would take over QGIS's event loop."""

from __future__ import annotations

import io
import itertools
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Callable

import numpy as np

from ..arrays import Array, Points, Vector
from ..geo.habitat import Habitat, Network
from ..geo.space import LocalMap, Space
from .model import Figure, Raster
from .styles import CATEGORY_COLOURS, INK, Scale

ACCENT, WARM = "#007a99", "#cc5800"
INSET_INCHES = (3.0, 2.05)
_DPI = 150
_MOST_POINTS = 20_000
_DRAWING = threading.Lock()  # matplotlib's fonts are not safe across threads


@contextmanager
def _drawn(draw: Callable[[Any], None], size: tuple[float, float]) -> Iterator[Any]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Canvas

    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=size, dpi=_DPI, facecolor="white")
        FigureCanvasAgg(canvas)
        draw(canvas)
        yield canvas


def render(figure: Figure) -> bytes:
    """As PNG."""
    stream = io.BytesIO()
    with _drawn(figure.draw, figure.size) as canvas:
        canvas.canvas.print_png(stream, pil_kwargs={"compress_level": 3})
    return stream.getvalue()


def render_inset(draw: Callable[[Any], None]) -> bytes:
    """As SVG."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    stream = io.BytesIO()
    with _drawn(draw, INSET_INCHES) as canvas:
        for axes in canvas.axes:
            for label in (axes.xaxis.label, axes.yaxis.label):
                label.set_fontsize(8)
        FigureCanvasSVG(canvas).print_svg(stream)
    return stream.getvalue()


def plain(text: str, most: int = 16) -> str:
    """The user's text as a label: short, and with no dollar signs to start a formula."""
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def intervals(axes: Any, names: Sequence[str], low: Vector, mean: Vector, high: Vector) -> None:
    """One row for each name, the first at the top."""
    rows = np.arange(len(names))
    if np.isfinite(low).any():  # a best fit has no intervals
        axes.hlines(rows, low, high, color=ACCENT, lw=1.5)
    axes.plot(mean, rows, "o", color=ACCENT, ms=4)
    axes.set(yticks=rows, ylim=(len(names) - 0.5, -0.5))
    axes.set_yticklabels([plain(name, 24) for name in names], fontsize=8)


def traces(canvas: Any, series: Mapping[str, Array]) -> None:
    """series: (chains, draws) by name, side by side."""
    for k, (name, values) in enumerate(series.items()):
        axes = chart(canvas, "Draw", plain(name, 28), (k / len(series), 0, 1 / len(series), 1))
        axes.locator_params(nbins=4)
        for chain, colour in zip(values, itertools.cycle(CATEGORY_COLOURS)):
            axes.plot(chain, lw=0.4, color=colour, alpha=0.7)


def chart(
    canvas: Any,
    x_label: str,
    y_label: str,
    box: Sequence[float] = (0, 0, 1, 1),
    indent: float = 0.85,
) -> Any:
    """Axes in a part of the canvas, with margins for their labels."""
    width, height = canvas.get_size_inches()
    left, bottom, right, top = indent / width, 0.55 / height, 0.15 / width, 0.15 / height
    axes = canvas.add_axes(
        [box[0] + left, box[1] + bottom, box[2] - left - right, box[3] - bottom - top]
    )
    axes.set_xlabel(x_label, fontsize=9)
    axes.set_ylabel(y_label, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=6 if width > 4 else 4)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    return axes


def scatter_pairs(axes: Any, x: Vector, y: Vector, colour: str = ACCENT, size: float = 2.2) -> None:
    """Thinned evenly where there are too many points to tell apart."""
    step = max(1, len(x) // (_MOST_POINTS if axes.figure.get_figwidth() > 4 else 1500))
    alpha = float(np.clip(25 / np.sqrt(max(len(x[::step]), 1)), 0.15, 0.8))
    axes.plot(x[::step], y[::step], "o", ms=size, mew=0, color=colour, alpha=alpha)


class MapAxes:
    """An equal-area map that fills the canvas, but for a strip on the right for a legend."""

    def __init__(self, canvas: Any, space: Space, extent: Points, legend: float = 0.2) -> None:
        self._canvas, self._space, self._legend = canvas, space, legend
        self._map = LocalMap(space, space.centre(extent))
        self.axes = canvas.add_axes([0.01, 0.07, 0.98 - legend, 0.92])
        self.axes.set_aspect("equal", adjustable="datalim")
        self.axes.set_axis_off()
        self._extent = self._map.flatten(extent)
        self._frame()
        self._scale_bar(self._extent)

    def flatten(self, points: Points) -> Points:
        return self._map.flatten(points)

    def habitat(self, habitat: Habitat | Network | None) -> None:
        if not isinstance(habitat, Habitat):
            return
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path
        from shapely.geometry.polygon import orient

        from ..geo import shapes

        step = float(np.ptp(habitat.outline, axis=0).max()) / 300
        paths = [
            Path(self.flatten(shapes.densify(ring, step)), closed=True)
            for polygon in shapes.parts(habitat.shape, "Polygon")
            for ring in shapes.rings(orient(polygon))
        ]
        self.axes.add_artist(
            PathPatch(Path.make_compound_path(*paths), facecolor="#ededed", lw=0.5, zorder=0)
        )

    def raster(self, raster: Raster, scale: Scale) -> None:
        step = max(1, max(raster.values.shape) // 250)
        centres = np.vstack([points for _, points in raster.frame.tiles()])
        centres = np.nan_to_num(centres)
        x, y = self.flatten(centres.reshape(*raster.values.shape, 2)[::step, ::step]).T
        values = np.ma.masked_invalid(raster.values[::step, ::step].T)
        if min(values.shape) > 1 and values.count():
            shown = {"colors": scale.colours, "alpha": raster.style.opacity, "zorder": 1}
            self.axes.contourf(x, y, values, scale.breaks, **shown)
            self._frame()

    def _frame(self) -> None:
        self.axes.dataLim.update_from_data_xy(self._extent, ignore=True)
        self.axes.ignore_existing_data_limits = False
        self.axes.use_sticky_edges = False
        self.axes.margins(0.04)

    def lines(self, courses: Sequence[Points], colours: Any, width: Any, **style: Any) -> None:
        from matplotlib.collections import LineCollection

        if len(courses):
            ends = np.cumsum([len(course) for course in courses])[:-1]
            flat = np.split(self.flatten(np.vstack(courses)), ends)
            self.axes.add_collection(
                LineCollection(flat, colors=colours, linewidths=width, capstyle="round", **style)
            )

    def points(self, points: Points, colours: Any, diameter: Any, **style: Any) -> None:
        """diameter: in mm."""
        area = (np.asarray(diameter) * 72 / 25.4) ** 2
        style = {"edgecolors": INK, "linewidths": 0.4, "zorder": 5, **style}
        self.axes.scatter(*self.flatten(points).T, s=area, c=colours, **style)

    def legend(self, title: str, scale: Scale) -> None:
        n = len(scale.colours)
        height = min(0.045 * n, 0.7)
        bar = self._canvas.add_axes([1.01 - self._legend, 0.47 - height / 2, 0.025, height])
        bar.barh(range(n), 1, height=1, color=scale.colours)
        bar.set(xlim=(0, 1), ylim=(-0.5, n - 0.5), xticks=[], yticks=range(n))
        bar.set_yticklabels(scale.labels, fontsize=8)
        bar.yaxis.tick_right()
        bar.tick_params(length=0)
        bar.set_title(plain(title), fontsize=9, loc="left")

    def key(self, title: str, colours: Mapping[str, str]) -> None:
        """A legend of categories."""
        labels = [plain(label) for label in colours][:20]
        self.legend(title, Scale([], list(colours.values())[: len(labels)][::-1], labels[::-1]))

    def arrows(
        self, starts: Points, ends: Points, widths: Vector, colour: str, head: float = 14
    ) -> None:
        for start, end, width in zip(self.flatten(starts), self.flatten(ends), widths):
            style = {
                "arrowstyle": "-|>",
                "lw": width,
                "color": colour,
                "shrinkA": 0,
                "shrinkB": head / 5,
            }
            style["mutation_scale"] = head
            self.axes.annotate("", end, start, arrowprops=style, annotation_clip=False, zorder=6)

    def _scale_bar(self, flat: Points) -> None:
        span = float(np.ptp(flat, axis=0).max())
        if span > 0:
            power = 10 ** np.floor(np.log10(span / 4))
            length = power * max(k for k in (1, 2, 5) if k * power <= span / 4 * 1.0001)
            x, y = flat[:, 0].min(), flat[:, 1].min() - 0.03 * span
            self.axes.plot([x, x + length], [y, y], color=INK, lw=1.5, solid_capstyle="butt")
            self.axes.annotate(
                self._space.describe(length),
                (x, y),
                xytext=(0, -4),
                textcoords="offset points",
                va="top",
                fontsize=8,
            )
