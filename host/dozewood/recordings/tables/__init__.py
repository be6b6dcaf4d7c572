"""Text tables as people save them: encodings, separators, numbers and dates."""

from dozewood.recordings.tables.table import Table, read_table

__all__ = ["Table", "read_table"]
