import ast
import enum
import importlib
from pathlib import Path

import demescape

MODULES = ("core", "gui", "PyQt.QtCore", "PyQt.QtGui", "PyQt.QtWidgets")


def test_every_enum_is_fully_scoped():
    """PyQt 6 has only Class.Enum.Member, where PyQt 5 also has Class.Member."""
    names = {}
    for module in (importlib.import_module(f"qgis.{name}") for name in MODULES):
        names.update({name: getattr(module, name) for name in dir(module)})
    values = {
        f"{node.value.id}.{node.attr}": getattr(names[node.value.id], node.attr)
        for path in Path(demescape.__file__).parent.glob("plugin/**/*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "_")[0] == "Q"
    }
    assert len(values) > 30
    assert [name for name, value in values.items() if isinstance(value, (int, enum.Enum))] == []
