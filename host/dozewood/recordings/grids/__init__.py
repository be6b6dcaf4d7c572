"""Samples in columns, from text, Parquet or memory: which column is what, and in what unit."""

from dozewood.recordings.grids.grid import Column, Grid
from dozewood.recordings.grids.samples import Known, read_grid
from dozewood.recordings.grids.text_grid import text_grid

__all__ = ["Column", "Grid", "Known", "read_grid", "text_grid"]
