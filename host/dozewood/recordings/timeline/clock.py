"""What a file's stamps count from, and how local clocks change in the night."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

from dozewood.recordings.tables.stamps import DAY_US, SECOND_US, UNIX_EPOCH
from dozewood_codegen.errors import InputError, warn

HOUR_US = 3600 * SECOND_US
TOLERANCE_US = 61 * SECOND_US  # stamps may be as coarse as a minute

# Elapsed times that start again by themselves: seconds of the day, and 32 bits of µs or ms.
_COUNTER_PERIODS_US = (DAY_US, 1 << 32, 1000 << 32)
_DAYS_OF_2024 = range(19_723, 20_089)  # since 1970; for a zone's rule where there is no date

# One zone for each common rule of summer time.
_COMMON_ZONES = (
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)


@dataclass(frozen=True)
class Clock:
    """The meaning of a stamp."""

    kind: Literal["elapsed", "local", "device", "utc"]
    """`local` follows summer time; `device` was set to local time once and then runs evenly."""
    zone: tzinfo = UTC
    """The zone that a `utc` file shows its times in."""
    wrap_us: int = 0
    """The period of stamps that start again, as times of day do."""

    def moment(self, name: str, stamp_us: float, zone: tzinfo | None) -> datetime | None:
        """A stamp as a date and time, in the user's `zone` if they named one."""
        if self.kind == "elapsed":
            return None
        if not -1e16 < stamp_us < 2e17:
            raise InputError(f"{name}: its dates are far from today. Correct the time column.")
        moment = UNIX_EPOCH + timedelta(milliseconds=round(stamp_us / 1000))
        if self.kind == "utc":
            return moment.replace(tzinfo=UTC).astimezone(zone or self.zone)
        return moment.replace(tzinfo=zone)


def corrections(
    name: str, clock: Clock, zone: tzinfo | None, jumps: list[tuple[int, int]]
) -> list[int]:
    """For each jump from one stamp to the next, what to add from there on so time runs evenly."""
    total = 0
    totals = []
    for before, after in jumps:
        step = after - before
        if clock.wrap_us and step < -clock.wrap_us / 2:
            total += clock.wrap_us
        elif clock.wrap_us and step > clock.wrap_us - TOLERANCE_US:
            total -= clock.wrap_us
        elif clock.kind == "elapsed" and not clock.wrap_us:
            total += _overflow_us(before, after)
        elif clock.kind == "local" and zone and 0 < min(before, after) <= max(before, after) < 2e17:
            total += _zone_change(zone, before, after)
        elif clock.wrap_us == DAY_US and zone:
            total += _undated_change(name, zone, before, after)
        elif clock.kind == "local" or clock.wrap_us == DAY_US:
            total += _likely_change(name, before, after)
        totals.append(total)
    return totals


def _overflow_us(before: int, after: int) -> int:
    """The period of a counter that steps from just short of its end to just past zero."""
    ends = (end for end in _COUNTER_PERIODS_US if 0 <= end - before < TOLERANCE_US)
    return next(ends, 0) if 0 <= after < TOLERANCE_US else 0


def _zone_change(zone: tzinfo, before: int, after: int) -> int:
    """Of the readings that the zone allows, the one in which the least time passes forwards."""
    changes = [
        _offset_us(zone, before, earlier_fold) - _offset_us(zone, after, later_fold)
        for earlier_fold, later_fold in ((0, 0), (0, 1), (1, 1))
    ]
    if after >= before and 0 in changes:
        return 0
    return min((c for c in changes if after + c - before > -SECOND_US), default=0)


def _offset_us(zone: tzinfo, stamp_us: int, fold: int) -> int:
    moment = (UNIX_EPOCH + timedelta(microseconds=stamp_us)).replace(tzinfo=zone, fold=fold)
    return (moment.utcoffset() or timedelta()) // timedelta(microseconds=1)


def _is_hours_step(before: int, after: int) -> bool:
    """A stamp that is an hour out and then returns is no clock change; those come on the hour."""
    if abs(abs(after - before) - HOUR_US) > TOLERANCE_US or not 0 < before < 2e17:
        return False
    return (before + TOLERANCE_US) % HOUR_US <= 2 * TOLERANCE_US


def _undated_change(name: str, zone: tzinfo, before: int, after: int) -> int:
    """With only times of day: an hour's step back, or over the hour that the zone skips."""
    if not _is_hours_step(before, after):
        return 0
    if after < before:
        return HOUR_US
    hour = round(before / HOUR_US) % 24
    if not _skips_hour(zone, hour):
        return 0
    warn(
        f"{name}: the hour from {hour:02}:00 is missing, which is read as the start of summer "
        f"time in {zone}. If it is a hole, leave out --timezone."
    )
    return -HOUR_US


@lru_cache
def _skips_hour(zone: tzinfo, hour: int) -> bool:
    """A skipped time has the old offset in its first fold, and the new in its second."""
    halves = (day * DAY_US + hour * HOUR_US + HOUR_US // 2 for day in _DAYS_OF_2024)
    return any(_offset_us(zone, half, 0) < _offset_us(zone, half, 1) for half in halves)


def _likely_change(name: str, before: int, after: int) -> int:
    """Without a zone: an hour's step back, or an hour's step forward as summer time begins."""
    if not _is_hours_step(before, after):
        return 0
    when = f"{UNIX_EPOCH + timedelta(microseconds=after):%H:%M}"
    if after < before:
        change = HOUR_US
    elif any(_zone_change(ZoneInfo(zone), before, after) < 0 for zone in _COMMON_ZONES):
        change = -HOUR_US
    else:
        warn(f"{name}: an hour is missing before {when}. If the clocks changed, give --timezone.")
        return 0
    warn(
        f"{name}: the clock steps {'back' if change > 0 else 'forward'} an hour to {when}, which "
        "is read as a change of summer time. Give --timezone to be sure."
    )
    return change
