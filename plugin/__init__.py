"""The QGIS side: Processing algorithms, the panel and layer adapters."""
