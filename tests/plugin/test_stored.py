"""What is stored opens again: results folders, projects and the panel's choices."""

import json
import shutil

import pytest
import qgis.utils
from qgis.core import QgsRasterLayer, QgsVectorLayer

from support import window
from support.data import EXAMPLE, STORED

ENTRY = "Demescape", "panel"


def looks(layer):
    if isinstance(layer, QgsRasterLayer):
        return [(label, colour.name()) for label, colour in layer.renderer().legendSymbologyItems()]
    return layer.isSpatial() and (layer.renderer().dump(), layer.diagramsEnabled())


@pytest.mark.parametrize("method", sorted(path.name for path in STORED.iterdir()))
def test_a_released_results_folder_opens_whole_and_styled(stored, project, method):
    record = json.loads((stored / method / "run.json").read_text("utf-8"))
    panel = window.open_panel()
    panel.open_results(stored / method)
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    assert sorted(x.name() for x in layers) == sorted(e["title"] for e in record["layers"])
    for layer in layers:
        if isinstance(layer, QgsRasterLayer):
            assert layer.renderer().type() == "singlebandpseudocolor"
        elif layer.isSpatial():
            assert layer.listStylesInDatabase()[0] == 1
    assert panel.runs.status.text() == "\n".join(record["summary"])
    assert len(panel.runs.figures) >= len(record["figures"]) - 1


def test_a_newer_results_folder_is_refused(stored, project):
    (stored / "feems" / "run.json").write_text('{"format_version": 2}')
    window.open_panel().open_results(stored / "feems")
    assert "newer Demescape" in qgis.utils.iface.messageBar().currentItem().text()
    assert not project.mapLayers()


def test_a_run_from_elsewhere_refills_the_panel_and_repeats(stored, tmp_path):
    shutil.copytree(EXAMPLE, stored, dirs_exist_ok=True)  # the inputs came along with it
    panel = window.open_panel()
    panel.method.set_value("dyadic")
    panel.open_results(stored / "feems")
    window.click(panel.runs.refill_button)
    window.settle(panel)
    assert panel.data.values()["GENOTYPES"] == str(stored / "genotypes.bed")
    panel.output.set_value(tmp_path)
    run = window.run_to_end(panel)
    old, new = (json.loads((f / "run.json").read_bytes()) for f in (stored / "feems", run.folder))
    assert new["command"] == old["command"]
    assert new["fit"]["objective"] == pytest.approx(old["fit"]["objective"])


def test_refilling_takes_the_runs_own_layer_and_no_namesake(panel, project):
    own = panel.data.fields["SAMPLES"].layer()
    own.setName("Samples")  # as a layer of every result is called
    panel.method.set_value("check")
    for subset in ("", "\"site\" != 'S01'"):  # read as a file, and then as a layer
        own.setSubsetString(subset)
        namesake = QgsVectorLayer("Point?crs=EPSG:4326", "Other" if subset else "Samples", "memory")
        project.addMapLayer(namesake)
        window.run_to_end(panel)
        panel.data.fields["SAMPLES"].set_value(None)
        window.click(panel.runs.refill_button)
        assert panel.data.fields["SAMPLES"].layer() is own
        project.removeMapLayer(namesake)


def test_refilling_says_that_a_selection_is_not_restored(panel):
    bar, layer = qgis.utils.iface.messageBar(), panel.data.fields["SAMPLES"].layer()
    layer.selectByExpression("longitude < 24")
    panel.method.set_value("check")
    for selected in (False, True):
        panel.data.set_values({"SELECTED_ONLY": selected})
        window.run_to_end(panel)
        bar.clearWidgets()
        window.click(panel.runs.refill_button)
        said = [item.text() for item in bar.items()]
        assert any(f"not restored on: {layer.name()}" in text for text in said) == selected


def test_a_cluster_that_came_with_a_project_is_shown(project):
    choices = {"data": {"SCHEDULER": "tcp://127.0.0.1:8786"}}
    project.writeEntry(*ENTRY, json.dumps({"format_version": 1, "choices": choices}))
    form = window.open_panel().data
    assert form.cluster.isVisible()
    assert "127.0.0.1:8786" in form.cluster.text()
    form.reset()
    assert not form.cluster.isVisible()


def test_a_project_keeps_the_choices_and_its_styles_need_no_plugin(panel, stored, project):
    for method in ("feems", "spacemix", "construct", "dyadic"):
        panel.open_results(stored / method)
    panel.method.set_value("dyadic")
    panel.form.set_values({"QUADRATIC": True, "WEIGHTS": "compare"})
    chosen, styles = panel.parameters(), {k: looks(x) for k, x in project.mapLayers().items()}
    assert project.write(str(stored / "study.qgz"))

    qgis.utils.unloadPlugin("demescape")
    project.clear()
    assert project.read(str(stored / "study.qgz"))
    assert {k: looks(x) for k, x in project.mapLayers().items()} == styles
    qgis.utils.loadPlugin("demescape")
    qgis.utils.startPlugin("demescape")
    assert window.open_panel().parameters() == chosen


def test_released_choices_are_recalled(project):
    text = (STORED.parent / "panel-1.json").read_text("utf-8")
    project.writeEntry(*ENTRY, text)
    panel, choices = window.open_panel(), json.loads(text)["choices"]
    assert panel.method.value() == choices.pop("panel")["METHOD"]
    for name, values in choices.items():
        assert {**panel.forms, "data": panel.data}[name].values().items() >= values.items()


def test_newer_choices_are_left_as_they_are(project, tmp_path):
    project.writeEntry(*ENTRY, '{"format_version": 2}')
    window.open_panel()
    project.write(str(tmp_path / "p.qgz"))
    assert project.readEntry(*ENTRY)[0] == '{"format_version": 2}'
