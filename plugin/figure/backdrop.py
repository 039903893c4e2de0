"""The user's raster beneath a figure's results."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import Qgis, QgsHillshadeRenderer, QgsProject, QgsRasterDataProvider, QgsRasterLayer

from ..common import tr
from ..project import LAYER_PROPERTY

_COPY_PROPERTY = "demescape/copy_of"
_METRES_PER_DEGREE = 111_320


def backdrop_layers(
    raster: QgsRasterLayer | None, hillshade: bool, project: QgsProject
) -> list[Any]:
    """As the user styled it, under its relief if asked. QGIS's default grey is made pale."""
    if raster is None:
        return []
    if project.mapLayer(raster.id()) is None:
        raster = project.addMapLayer(raster.clone())
    layers = [_copy(raster, tr("hillshade"), _shade, project)] if hillshade else []
    if raster.renderer().type() == "singlebandgray" and raster.renderer().opacity() == 1:
        raster = _copy(raster, tr("pale"), lambda x: x.renderer().setOpacity(0.18), project)
    return [*layers, raster]


def _copy(raster: Any, kind: str, restyle: Callable[[Any], None], project: QgsProject) -> Any:
    """One of each kind, unticked in the project."""
    key = f"{raster.id()} {kind}"
    for layer in project.mapLayers().values():
        if layer.customProperty(_COPY_PROPERTY) == key:
            return layer
    layer = raster.clone()
    layer.setName(f"{raster.name()}: {kind}")
    layer.setCustomProperty(_COPY_PROPERTY, key)
    layer.setCustomProperty(LAYER_PROPERTY, "backdrop")
    restyle(layer)
    layer.dataProvider().setZoomedInResamplingMethod(QgsRasterDataProvider.ResamplingMethod.Cubic)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)  # or shading shows the cells
    project.addMapLayer(layer, False)
    project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(False)
    return layer


def _shade(layer: Any) -> None:
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 60)
    metres = _METRES_PER_DEGREE if layer.crs().isGeographic() else 1
    # Coarse cells flatten slopes, so the relief is exaggerated to match.
    renderer.setZFactor(max(1.0, (layer.rasterUnitsPerPixelX() * metres / 50) ** 0.5) / metres)
    renderer.setOpacity(0.4)
    layer.setRenderer(renderer)
