"""The analyses. Nothing here imports Qt or QGIS."""
