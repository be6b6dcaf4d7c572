"""Durations, times and nights in words."""

from datetime import date, datetime

from dozewood.reports.nights import Row

NOTHING = "\N{EN DASH}"
_NAMES = {"nonwear": "Non-wear", "rem": "REM", "nrem": "NREM"}


def label_title(label: str) -> str:
    return _NAMES.get(label, label.replace("_", " ").capitalize())


def duration(minutes: str | float | None) -> str:
    """Under an hour it keeps the half minute."""
    if minutes is None or isinstance(minutes, str):
        return NOTHING
    if minutes < 60:
        return f"{minutes:g} min"
    hours, rest = divmod(int(minutes + 0.5), 60)
    return f"{hours} h {rest:02} min"


def percent(share: str | float | None) -> str:
    return NOTHING if share is None else f"{share:.1f}%"


def night_name(row: Row, with_year: bool = True) -> str:
    if row["date"] is None:
        return f"Night {row['night']}"
    evening = date.fromisoformat(str(row["date"]))
    return f"{evening:%a} {evening.day} {evening:%b}" + f" {evening.year}" * with_year


def time_of_day(moment: str | float | None) -> str:
    """Of an ISO 8601 time; or for seconds, the hours and minutes since the start."""
    if moment is None:
        return NOTHING
    if isinstance(moment, str):
        return f"{datetime.fromisoformat(moment):%H:%M}"
    return f"{int(moment // 3600)}:{int(moment % 3600 // 60):02}"


def describe_night(row: Row) -> str:
    parts = ["no sleep period"]
    if row["period_from"]:
        parts = [
            f"{duration(row['total_sleep_min'])} of sleep from {time_of_day(row['period_start'])} "
            f"to {time_of_day(row['period_end'])}",
            f"efficiency {percent(row['efficiency_percent'])}",
            f"{row['awakenings']} awakening{'s' * (row['awakenings'] != 1)}",
        ]
    for key, name in (("nap_min", "naps"), ("nonwear_min", "non-wear"), ("gap_min", "gaps")):
        if row[key]:
            parts.append(f"{name} {duration(row[key])}")
    return f"{night_name(row)}: {', '.join(parts)}"
