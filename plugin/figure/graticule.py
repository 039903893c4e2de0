"""Meridians and parallels on a layout's map, labelled along its left and lower sides."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayoutItemMapGrid,
    QgsLineSymbol,
    QgsRectangle,
)

from ...engine.geo.space import LONLAT
from .items import round_below, text_format

_METRES_PER_DEGREE = 111_000
_CORNER = 5.0  # mm from a corner, within which a label would overhang the map
_LABEL = (
    "concat(round(abs(@grid_number), 6), '°', CASE WHEN round(@grid_number, 6) % 180 = 0 THEN '' "
    "WHEN @grid_axis = 'x' THEN if(@grid_number < 0, 'W', 'E') "
    "ELSE if(@grid_number < 0, 'S', 'N') END)"
)


def add_graticule(item: Any, project: Any) -> None:
    lonlat = QgsCoordinateReferenceSystem(LONLAT)
    to_lonlat = QgsCoordinateTransform(item.crs(), lonlat, project)
    grid, sides = QgsLayoutItemMapGrid("Graticule", item), QgsLayoutItemMapGrid.BorderSide
    grid.setCrs(lonlat)
    across, up = _intervals(item, to_lonlat)
    grid.setIntervalX(across)
    grid.setIntervalY(up)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "90,90,90,110", "width": "0.1"}))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.CustomFormat)
    grid.setAnnotationExpression(f"if({_near_corners(item, to_lonlat)}, '', {_LABEL})")
    grid.setAnnotationTextFormat(text_format(7))
    grid.setAnnotationFrameDistance(0.8)
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    modes = QgsLayoutItemMapGrid.DisplayMode
    for side, mode in (
        (sides.Left, modes.LatitudeOnly),
        (sides.Bottom, modes.LongitudeOnly),
        (sides.Top, modes.HideAll),
        (sides.Right, modes.HideAll),
    ):
        grid.setAnnotationDisplay(mode, side)
    item.grids().addGrid(grid)
    item.updateBoundingRect()


def _intervals(item: Any, to_lonlat: Any) -> list[float]:
    extent = item.extent()
    try:
        seen = to_lonlat.transformBoundingBox(extent)
    except QgsCsException:
        seen = QgsRectangle(-180, -90, 180, 90)
    # Across the antimeridian the box is the whole world, so it is only an upper bound.
    nearest = math.cos(math.radians(min(max(abs(seen.yMinimum()), abs(seen.yMaximum())), 89)))
    width = min(seen.width(), extent.width() / _METRES_PER_DEGREE / nearest)
    steps = (
        round_below(width / max(item.rect().width() / 34, 2)),
        round_below(extent.height() / _METRES_PER_DEGREE / max(item.rect().height() / 30, 2)),
    )
    return [step if step <= 20 else 30 for step in steps]


def _near_corners(item: Any, to_lonlat: Any) -> str:
    """A condition on the grid's variables."""
    extent, conditions = item.extent(), []
    west, south, east, north = (
        extent.xMinimum(),
        extent.yMinimum(),
        extent.xMaximum(),
        extent.yMaximum(),
    )
    reach = _CORNER * extent.width() / item.rect().width()
    for axis, *ends in (
        ("x", (west, south), (west + reach, south)),
        ("x", (east, south), (east - reach, south)),
        ("y", (west, south), (west, south + reach)),
        ("y", (west, north), (west, north - reach)),
    ):
        try:
            low, high = sorted(getattr(to_lonlat.transform(*end), axis)() for end in ends)
        except QgsCsException:  # off the globe
            continue
        if high - low < 180:
            within = f"@grid_number > {low:.7f} AND @grid_number < {high:.7f}"
            conditions.append(f"@grid_axis = '{axis}' AND {within}")
    return " OR ".join(conditions) or "false"
