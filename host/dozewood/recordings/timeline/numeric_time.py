"""What a column of numbers means as time: Unix time, spreadsheet days, or time elapsed."""

import re
from dataclasses import dataclass

from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US, SPREADSHEET_DAYS_AT_1970
from dozewood.recordings.timeline.clock import HOUR_US, Clock

_NAMED_UNITS_US = {
    r"ns|nanos?|nanosec\w*": 1e-3,
    r"[uµμ]s|usec|micros?|microsec\w*": 1.0,
    r"ms|msec|millis?|millisec\w*": 1e3,
    r"s|secs?|seconds?": SECOND_US,
    r"mins?|minutes?": 60 * SECOND_US,
    r"h|hrs?|hours?": HOUR_US,
}
# A number is a date only if it falls from 1990 to 2100.
_EARLIEST_US, _LATEST_US = 7305 * DAY_US, 47_482 * DAY_US


@dataclass(frozen=True)
class Scale:
    """A number of this column is `(number - zero) * unit_us` microseconds on `clock`."""

    unit_us: float
    clock: Clock
    zero: float = 0.0

    def to_microseconds(self, numbers: Floats) -> Floats:
        """The stamps that `numbers` stand for."""
        return (numbers - self.zero) * self.unit_us


_ABSOLUTE_SCALES = (
    *(Scale(unit_us, Clock("utc")) for unit_us in (SECOND_US, 1e3, 1.0, 1e-3)),
    Scale(DAY_US, Clock("local"), zero=SPREADSHEET_DAYS_AT_1970),
    Scale(DAY_US, Clock("local"), zero=719_529),  # MATLAB
    Scale(0.1, Clock("local"), zero=621_355_968_000_000_000),  # .NET ticks
)


def named_unit_us(title: str) -> float | None:
    """The unit that a column's name states, as in `time_ms` or `Time (s)`."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
    for pattern, unit_us in _NAMED_UNITS_US.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return unit_us
    return None


def absolute_scale(
    typical: float, step: float, longest_step_s: float, shortest_step_s: float = 0.0
) -> Scale | None:
    """The calendar on which `typical` is a recent date, and `step` a likely wait between rows."""
    for scale in _ABSOLUTE_SCALES:
        is_recent = _EARLIEST_US < (typical - scale.zero) * scale.unit_us < _LATEST_US
        if is_recent and shortest_step_s <= abs(step) * scale.unit_us / SECOND_US <= longest_step_s:
            return scale
    return None
