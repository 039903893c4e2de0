"""The items of a print layout. Lengths are in mm, and no text is under 7 pt."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutUtils,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

from ...engine.geo.space import LONLAT
from ...engine.results.plots import INSET_INCHES

INSET_SIZE = tuple(25.4 * side for side in INSET_INCHES)


def _font(points: int, bold: bool = False) -> QFont:
    font = QFont("Arial", points)
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setBold(bold)
    return font


def _text(points: int) -> QgsTextFormat:
    return QgsTextFormat.fromQFont(_font(points))


def _placed(layout: Any, item: Any, name: str, *box: float) -> Any:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*box))
    return item


def round_below(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(k for k in (1, 2, 5) if k * power <= value * 1.0001)


def add_label(layout: Any, text: str, x: float, y: float, width: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text.replace("[%", "[ %"))  # which would start an expression
    label.setFont(_font(9, bold=True))
    _placed(layout, label, "Title", x, y, width, 5)


def add_map(layout: Any, layers: list[Any], crs: Any, extent: QgsRectangle, *box: float) -> Any:
    item = _placed(layout, QgsLayoutItemMap(layout), "Map", *box)
    item.setCrs(crs)
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.zoomToExtent(extent)
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    return item


def add_graticule(item: Any, project: Any) -> None:
    lonlat = QgsCoordinateReferenceSystem(LONLAT)
    try:
        seen = QgsCoordinateTransform(item.crs(), lonlat, project).transformBoundingBox(
            item.extent()
        )
    except QgsCsException:
        seen = QgsRectangle(-180, -90, 180, 90)
    height = item.extent().height() / 111_000
    # Across the antimeridian the box is the whole world, so it is only an upper bound.
    nearest = math.cos(math.radians(min(max(abs(seen.yMinimum()), abs(seen.yMaximum())), 89)))
    width = min(seen.width(), item.extent().width() / 111_000 / nearest)
    across = item.rect().width() / 30, item.rect().height() / 22  # labels that fit
    steps = [min(round_below(2 * span / count), 60) for span, count in zip((width, height), across)]
    steps = [
        30 if step in (20, 50) and span > 150 else step
        for step, span in zip(steps, (width, height))
    ]
    grid, sides = QgsLayoutItemMapGrid("Graticule", item), QgsLayoutItemMapGrid.BorderSide
    grid.setCrs(lonlat)
    grid.setIntervalX(steps[0])
    grid.setIntervalY(steps[1])
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "90,90,90,110", "width": "0.1"}))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.DecimalWithSuffix)
    grid.setAnnotationPrecision(max(0, -math.floor(math.log10(min(steps)))))
    grid.setAnnotationTextFormat(_text(7))
    grid.setAnnotationFrameDistance(0.8)
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    grid.setRotatedAnnotationsMarginToCorner(6)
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


def add_scale_bar(layout: Any, item: Any, on_earth: bool) -> None:
    bar, length = QgsLayoutItemScaleBar(layout), round_below(item.extent().width() / 5)
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(item)
    in_km = on_earth and length >= 1000
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)  # the map's own, unconverted
    bar.setUnitsPerSegment(length)
    bar.setMapUnitsPerScaleBarUnit(1000 if in_km else 1)
    bar.setUnitLabel("km" if in_km else "m" if on_earth else "")
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setTextFormat(_text(7))
    bar.setHeight(1.0)
    bar.setLabelBarSpace(0.8)
    bar.setBoxContentSpace(0.8)
    bar.setBackgroundEnabled(True)
    bar.setBackgroundColor(QColor(255, 255, 255, 200))
    bar.setId("Scale bar")
    layout.addLayoutItem(bar)
    bar.resizeToMinimumWidth()
    size = bar.minimumSize()
    y = item.pos().y() + item.rect().height() - size.height() - 0.8
    bar.attemptSetSceneRect(QRectF(item.pos().x() + 0.8, y, size.width(), size.height()))


def add_legend(
    layout: Any, item: Any, layers: list[Any], x: float, y: float, width: float
) -> float:
    """In as many columns as fit. Returns its height."""
    legend, styles = QgsLayoutItemLegend(layout), QgsLegendStyle.Style
    legend.setAutoUpdateModel(False)
    legend.setLinkedMap(item)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers:
        node = root.addLayer(layer)
        if isinstance(layer, QgsRasterLayer):  # highest first, and without "Band 1"
            entries = legend.model().layerLegendNodes(node)
            keep = [k for k, entry in enumerate(entries) if "Simple" not in type(entry).__name__]
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, keep[::-1])
            legend.model().refreshLayerLegend(node)
    for style, bold in ((styles.Subgroup, True), (styles.SymbolLabel, False)):
        legend.setStyleFont(style, _font(7, bold))
    for style, margin in ((styles.Subgroup, 1.5), (styles.Symbol, 0.7)):
        legend.setStyleMargin(style, QgsLegendStyle.Side.Top, margin)
    legend.setStyleMargin(styles.SymbolLabel, QgsLegendStyle.Side.Left, 1.2)
    legend.setSymbolWidth(5)
    legend.setSymbolHeight(2.5)
    legend.setBoxSpace(0)
    legend.setSplitLayer(True)
    legend.setResizeToContents(False)
    legend.setBackgroundEnabled(False)
    context, sizes = QgsLayoutUtils.createRenderContextForLayout(layout, None), {}
    for columns in range(1, 7):
        legend.setColumnCount(columns)
        size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize(context)
        if columns == 1 or size.width() <= width:
            sizes[columns] = size
    # The fewest columns that are nearly as short as any.
    shortest = max(
        min(size.height() for size in sizes.values()), 0.8 * INSET_SIZE[1] * (width > 90)
    )
    columns = min(k for k, size in sizes.items() if size.height() <= 1.2 * shortest)
    legend.setColumnCount(columns)
    _placed(
        layout,
        legend,
        "Legend",
        x,
        y,
        max(sizes[columns].width(), 1) + 1,
        sizes[columns].height() + 1,
    )
    return float(sizes[columns].height()) + 1


def add_inset(layout: Any, path: Path, x: float, y: float) -> float:
    """At the size that it was drawn for, so its text keeps its size. Returns its height."""
    picture = _placed(layout, QgsLayoutItemPicture(layout), "Diagnostic", x, y, *INSET_SIZE)
    picture.setPicturePath(str(path))
    return INSET_SIZE[1]
