"""Meridians and parallels on a layout's map, labelled along its left and lower sides."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayoutItemMapGrid,
    QgsLineSymbol,
    QgsRectangle,
)

from ...engine.geo.space import EARTH_RADIUS_KM, LONLAT
from ..gis import crs_from
from .items import round_below, text_format

_METRES_PER_DEGREE = 111_000
_CORNER = 5.0  # mm from a corner, within which a label would overhang the map
_LABEL = (
    "concat(abs(@d), '°', CASE WHEN @d % 180 = 0 THEN '' "
    "WHEN @grid_axis = 'x' THEN if(@d < 0, 'W', 'E') ELSE if(@d < 0, 'S', 'N') END)"
)


def add_graticule(item: Any, project: Any) -> None:
    # QGIS cuts parallels at 180 degrees and labels the cut ends. So the grid's own prime meridian
    # is near the map's centre, and the labels add it back.
    to_earth = QgsCoordinateTransform(item.crs(), crs_from(LONLAT), project)
    shift = 30 * round(to_earth.transform(item.extent().center()).x() / 30)
    lonlat = crs_from(f"+proj=longlat +R={1000 * EARTH_RADIUS_KM:.3f} +pm={shift} +no_defs")
    to_lonlat = QgsCoordinateTransform(item.crs(), lonlat, project)
    grid, sides = QgsLayoutItemMapGrid("Graticule", item), QgsLayoutItemMapGrid.BorderSide
    grid.setCrs(lonlat)
    across, up = _intervals(item, to_lonlat)
    grid.setIntervalX(across)
    grid.setIntervalY(up)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "90,90,90,110", "width": "0.1"}))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.CustomFormat)
    degrees = f"if(@grid_axis = 'x', (@grid_number + {shift + 540}) % 360 - 180, @grid_number)"
    label = f"with_variable('d', round({degrees}, 6), {_LABEL})"
    grid.setAnnotationExpression(f"if({_near_corners(item, to_lonlat)}, '', {label})")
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
    # Round a pole the box is the whole world, so it is only an upper bound.
    nearest = math.cos(math.radians(min(max(abs(seen.yMinimum()), abs(seen.yMaximum())), 89)))
    width = min(seen.width(), extent.width() / _METRES_PER_DEGREE / nearest)
    steps = (
        round_below(width / max(item.rect().width() / 34, 2)),
        round_below(extent.height() / _METRES_PER_DEGREE / max(item.rect().height() / 30, 2)),
    )
    return [step if step <= 10 else 15 if step == 20 else 30 for step in steps]


def _near_corners(item: Any, to_lonlat: Any) -> str:
    """A condition on the grid's variables."""
    extent, conditions = item.extent(), []
    west = extent.xMinimum()
    south = extent.yMinimum()
    east = extent.xMaximum()
    north = extent.yMaximum()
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
