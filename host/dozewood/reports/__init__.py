"""From epochs to nights: their measures, their table and their page."""

from dozewood.reports.summary import Report, report

__all__ = ["Report", "report"]
