"""GIS files through fiona and rasterio, whose wheels must never be loaded inside QGIS."""
