"""The report's HTML, and the frame that dozewood's pages share."""

import base64
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from dozewood.reports import charts, wording
from dozewood.reports.measures import EPOCH_MIN
from dozewood.reports.nights import Day
from dozewood.reports.timeline import Timeline
from dozewood_codegen.features import EPOCH_S

TEMPLATES = Path(__file__).with_name("templates")

_COLOURS = {
    "wake": "#f3b34c",
    "wear": "#9cc9b4",
    "rem": "#52bfcf",
    "light": "#7c9cf0",
    "n1": "#a5bcf7",
    "n2": "#6485e6",
    "deep": "#2b2f86",
    "n3": "#2b2f86",
    "n4": "#191b57",
    "nonwear": "#a3a9b8",
    "gap": "#ec8fa3",
    **dict.fromkeys(["sleep", "asleep", "nrem"], "#4457c5"),
    ":period": "#1b2040",
    ":nap": "#12a17c",
}
_OTHER_COLOURS = ("#e58f4e", "#d9c76a", "#b98a63", "#8fb86b")


def render(template: Path, **values: object) -> str:
    """Every value is escaped, so users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template.name).render(**values)


def data_url(media_type: str, content: str) -> str:
    return f"data:{media_type};charset=utf-8;base64,{base64.b64encode(content.encode()).decode()}"


def render_page(
    timeline: Timeline, days: Sequence[Day], facts: Mapping[str, Any], table_csv: str
) -> str:
    rows = charts.row_labels(timeline)
    others = {name: _OTHER_COLOURS[index % len(_OTHER_COLOURS)] for index, name in enumerate(rows)}
    measured = [night for night in facts["nights"] if night["period_from"]]
    return render(
        TEMPLATES / "report.html.j2",
        **facts,
        words=wording,
        colours=others | _COLOURS,
        rows=rows,
        unknown=[name for name in ("nonwear", "gap") if (timeline.labels == name).any()],
        span=_span(timeline),
        measured=measured,
        # A day without a sleep period is in the actogram; alone, it needs a picture of its own.
        hypnograms=[
            (night, charts.hypnogram(timeline, day, rows))
            for night, day in zip(facts["nights"], days, strict=True)
            if day.period or len(days) == 1
        ],
        actogram=[charts.actogram_row(timeline, day) for day in days],
        actogram_ticks=charts.actogram_ticks(days[0], timeline.has_clock),
        csv_url=data_url("text/csv", table_csv),
        json_url=data_url("application/json", json.dumps(facts, indent=2)),
    )


def _span(timeline: Timeline) -> str:
    length = wording.duration(len(timeline.labels) * EPOCH_MIN)
    if not timeline.has_clock:
        return f"{length}. The file has no clock, so times count from its start"
    ends = (timeline.moment(0), timeline.moment(-1, EPOCH_S))
    first, last = (f"{each.day} {each:%b %Y, %H:%M}" for each in ends)
    return f"{first} to {last} ({length})"
