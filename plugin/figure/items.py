"""The items of a print layout. Lengths are in mm, and no text is under 7 pt."""

from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutUtils,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsMapLayerStyle,
    QgsRasterLayer,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont
from qgis.PyQt.QtXml import QDomDocument

from ...engine.results.plots import INSET_INCHES
from ...engine.results.qml import literal

_PAGE_DIAGONAL, _SHORT_LEGEND = 190.0, 22.0
INSET_SIZE = tuple(25.4 * side for side in INSET_INCHES)


def _font(points: int, bold: bool = False) -> QFont:
    font = QFont("Arial", points)
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setBold(bold)
    return font


def text_format(points: int) -> QgsTextFormat:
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
    label.setText(literal(text))
    label.setFont(_font(9, bold=True))
    _placed(layout, label, "Title", x, y, width, 5)


def add_map(layout: Any, layers: list[Any], crs: Any, extent: QgsRectangle, *box: float) -> Any:
    item = _placed(layout, QgsLayoutItemMap(layout), "Map", *box)
    item.setCrs(crs)
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.zoomToExtent(extent)
    scale = item.extent().width() / item.rect().width()
    item.setLayerStyleOverrides(_smaller_pies(layers, extent, scale))
    item.setKeepLayerStyles(bool(item.layerStyleOverrides()))
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    return item


def _smaller_pies(layers: list[Any], extent: QgsRectangle, scale: float) -> dict[str, str]:
    """Styles by layer id. Pies are sized for a page-wide map, and would hide a narrower one."""
    factor, styles = math.hypot(extent.width(), extent.height()) / scale / _PAGE_DIAGONAL, {}
    for layer in layers:
        if factor < 0.9 and isinstance(layer, QgsVectorLayer) and layer.diagramsEnabled():
            style, document = QgsMapLayerStyle(), QDomDocument()
            style.readFromLayer(layer)
            document.setContent(style.xmlData())
            pie = document.elementsByTagName("DiagramCategory").at(0).toElement()
            for side in ("width", "height"):
                pie.setAttribute(side, f"{max(float(pie.attribute(side)) * factor, 1.8):.2f}")
            styles[layer.id()] = document.toString()
    return styles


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
    bar.setTextFormat(text_format(7))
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
    legend.setStyleMargin(styles.Subgroup, QgsLegendStyle.Side.Bottom, 0.5)
    legend.setSymbolWidth(5)
    legend.setSymbolHeight(2.5)
    legend.setBoxSpace(0)
    legend.setColumnSpace(4)
    legend.setResizeToContents(False)
    legend.setBackgroundEnabled(False)
    size = _arrange(legend, width, INSET_SIZE[1] if width > 90 else _SHORT_LEGEND)
    _placed(layout, legend, "Legend", x, y, size.width() + 2, size.height() + 1)
    return float(size.height()) + 1


def _arrange(legend: Any, width: float, height: float) -> Any:
    """Chooses the columns. A layer runs on into the next only if the legend is otherwise tall."""
    context = QgsLayoutUtils.createRenderContextForLayout(legend.layout(), None)

    def size_with(split: bool, columns: int) -> Any:
        legend.setSplitLayer(split)
        legend.setColumnCount(columns)
        return QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize(context)

    sizes = {way: size_with(*way) for way in itertools.product((False, True), range(1, 7))}
    heights = {way: s.height() for way, s in sizes.items() if s.width() <= width or way[1] == 1}
    height = max(height, 1.15 * min(heights.values()))
    return size_with(*min(way for way in heights if heights[way] <= height))


def add_inset(layout: Any, path: Path, x: float, y: float) -> float:
    """At the size that it was drawn for, so its text keeps its size. Returns its height."""
    picture = _placed(layout, QgsLayoutItemPicture(layout), "Diagnostic", x, y, *INSET_SIZE)
    picture.setPicturePath(str(path))
    return INSET_SIZE[1]
