import itertools
import re
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import processing
import pytest
import qgis.utils
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItem,
    QgsLayoutItemMap,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingException,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QFileDialog

from support import simulate, window, writers
from support.data import EXAMPLE, STORED
from support.reading import random_calls

METHODS = ["feems", "spacemix", "construct", "dyadic"]


def figure(project, target, **parameters):
    made = processing.run("demescape:figure", {"OUTPUT": str(target), **parameters})
    return project.layoutManager().layoutByName(made["LAYOUT"])


def poppler(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def texts_in(pdf):
    """(text, size in points) of each run of letters."""
    page = ET.fromstring(poppler("pdftohtml", "-xml", "-stdout", "-i", "-zoom", "3", pdf))
    sizes = {font.get("id"): float(font.get("size")) / 3 for font in page.iter("fontspec")}
    return [("".join(text.itertext()), sizes[text.get("font")]) for text in page.iter("text")]


def check_nothing_overlaps(layout):
    page = layout.pageCollection().page(0).rect()
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem) and item.id()]
    boxes = [i.rect().translated(i.pos()) for i in items if i.id() != "Scale bar"]
    assert all(page.contains(box) for box in boxes)
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))


def test_a_new_user_has_a_pdf_within_ten_clicks(tmp_path, monkeypatch):
    from demescape.plugin.panel.dock import Panel

    monkeypatch.setattr(Panel, "results_home", lambda _: tmp_path / "Mes données")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *asked: (asked[2], "PDF (*.pdf)"))
    panel = window.open_panel()  # 1
    window.click(panel.example_button)  # 2
    window.settle(panel)
    run = window.run_to_end(panel)  # 3
    window.click(panel.runs.figure.make_button)  # 4
    (designer,) = qgis.utils.iface.openLayoutDesigners()
    designer.close()  # 5
    window.click(panel.runs.figure.export_button)  # 6, and 7 to save
    assert "10x lower" in [text for text, _ in texts_in(run.folder / "figure.pdf")]


@pytest.mark.parametrize("width", ["single", "double"])
@pytest.mark.parametrize("method", METHODS)
def test_a_pdf_is_a_column_wide_with_legible_text(stored, project, tmp_path, method, width):
    pdf = tmp_path / "f.pdf"
    layout = figure(project, pdf, RESULTS=str(stored / method), WIDTH=width)
    check_nothing_overlaps(layout)
    points = float(re.search(r"Page size: +([\d.]+)", poppler("pdfinfo", pdf))[1])
    assert points * 25.4 / 72 == pytest.approx({"single": 85, "double": 175}[width], abs=0.5)
    texts = texts_in(pdf)
    assert min(size for _, size in texts) > 6.9
    assert any(text.endswith(" km") for text, _ in texts)
    assert any(text.endswith("°E") for text, _ in texts)
    assert "+proj=laea" in layout.itemById("Map").crs().toProj()


def test_edges_are_vectors(stored, project, tmp_path):
    processing.run("demescape:figure", {"RESULTS": str(stored / "feems")})
    project.removeMapLayer(project.mapLayersByName("Migration surface")[0].id())
    for name in ("f.pdf", "f.svg"):
        figure(project, tmp_path / name, RESULTS=str(stored / "feems"))
    assert len(poppler("pdfimages", "-list", tmp_path / "f.pdf").splitlines()) == 2  # the header
    svg = (tmp_path / "f.svg").read_text("utf-8")
    assert "<image" not in svg
    lines = re.findall(r'<polyline| d="M[^ ]+ L[^ ]+"', svg)
    assert len(lines) >= project.mapLayersByName("Migration")[0].featureCount()


@pytest.mark.parametrize("dpi", [300, 600])
def test_png_and_tiff_have_the_same_pixels_at_the_resolution_asked(stored, project, tmp_path, dpi):
    for name in ("f.png", "f.tif"):
        figure(project, tmp_path / name, RESULTS=str(stored / "feems"), WIDTH="single", DPI=dpi)
    png, tiff = (gdal.Open(str(tmp_path / name)) for name in ("f.png", "f.tif"))
    assert png.RasterXSize == pytest.approx(85 / 25.4 * dpi, abs=1)
    assert QImage(str(tmp_path / "f.png")).dotsPerMeterX() == pytest.approx(dpi / 0.0254, abs=1)
    assert tiff.GetMetadataItem("TIFFTAG_XRESOLUTION") == str(dpi)
    assert tiff.ReadRaster() == png.ReadRaster(band_list=[1, 2, 3])


def test_several_results_share_an_extent_and_a_shaded_backdrop(stored, project, tmp_path):
    names = ["RESULTS", "RESULTS_2", "RESULTS_3", "RESULTS_4"]
    panels = {name: str(stored / method) for name, method in zip(names, METHODS)}
    backdrop = {"BACKDROP": str(EXAMPLE / "elevation.tif"), "HILLSHADE": True}
    layout = figure(project, tmp_path / "f.png", **panels, **backdrop)
    check_nothing_overlaps(layout)
    maps = [item for item in layout.items() if isinstance(item, QgsLayoutItemMap)]
    assert len(maps) == 4
    assert len({item.extent().toString(0) for item in maps}) == 1
    assert all("hillshade" in [x.renderer().type() for x in m.layers()[-2:]] for m in maps)


def test_a_habitat_across_the_antimeridian_is_outlined_without_the_cut(project, tmp_path):
    habitat = tmp_path / "strait.outer"
    habitat.write_text("175 -5\n-175 -5\n-175 5\n175 5\n175 -5\n")
    parameters = {"HABITAT": str(habitat), "RESOLUTION": 5, "OUTPUT": str(tmp_path / "out")}
    processing.run("demescape:grid", parameters)
    view = QgsMapSettings()
    view.setLayers([x for x in project.mapLayers().values() if x.source().endswith("=habitat")])
    view.setDestinationCrs(QgsCoordinateReferenceSystem("PROJ:+proj=laea +lon_0=180 +ellps=WGS84"))
    view.setExtent(QgsRectangle(-1e6, -1e6, 1e6, 1e6))
    view.setOutputSize(QSize(200, 200))
    job = QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    picture = job.renderedImage()
    inked = {round(x, -1) for x in range(200) if picture.pixelColor(x, 100).lightness() < 200}
    assert inked == {40, 160}  # 556 km to either side of the middle, and nothing there


def test_odd_ids_and_field_names_stay_text(project, tmp_path):
    odd = ["=1+1", "<b>é</b>", 'O\'Neil "2"', "[% 1+1 %]", "$x$ & y", "a\\b"]
    field, folder = "<i>'\"région", tmp_path / "Forêt & côte"
    folder.mkdir()
    rows = [["id", "lon", "lat", field], *([n, k, k * k % 5, n] for k, n in enumerate(odd))]
    calls = random_calls(np.random.default_rng(0), 6, 300)
    parameters = {
        "SAMPLES": str(simulate.write_csv(folder / "échantillons.csv", rows)),
        "GENOTYPES": str(writers.write_vcf(folder, odd, calls)),
        "OUTPUT": str(folder / "résultat"),
    }
    processing.run("demescape:spacemix", {**parameters, "COLOUR_BY": field, "BEST_FIT": True})
    layer = next(x for x in project.mapLayers().values() if x.source().endswith("=locations"))
    assert [feature["id"] for feature in layer.getFeatures()] == odd
    assert {category.value() for category in layer.renderer().categories()} == set(odd)
    report = (folder / "résultat" / "report.html").read_text("utf-8")
    assert "<i>" not in report
    assert "<b>é" not in report
    figure(project, folder / "figuré.pdf", RESULTS=parameters["OUTPUT"])
    assert {name.replace("[%", "[ %") for name in odd} <= {
        text for text, _ in texts_in(folder / "figuré.pdf")
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [({"RESULTS": str(STORED)}, "not a Demescape results"), ({"OUTPUT": "f.doc"}, "one of .pdf")],
)
def test_a_mistake_is_named(stored, change, message):
    with pytest.raises(QgsProcessingException, match=message):
        processing.run("demescape:figure", {"RESULTS": str(stored / "feems"), **change})
