"""What a user can say about a file that does not say it itself."""

import math
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from re import fullmatch
from zoneinfo import ZoneInfo

from dozewood_codegen.errors import InputError

STANDARD_GRAVITY = 9.80665
UNITS_PER_G = {"g": 1.0, "mg": 1000.0, "m/s2": STANDARD_GRAVITY}
MIN_RATE_HZ = 1.0
MAX_RATE_HZ = 6400.0


@dataclass(frozen=True)
class ReadOptions:
    """Each field settles one ambiguity, and is the command-line option of the same name."""

    rate_hz: float | None = None
    """Samples a second. It times a table that has no time column."""
    units: str | None = None
    """`g`, `mg`, `m/s2`, or the number of counts in one g."""
    columns: str | None = None
    """`x,y,z` or `time,x,y,z`, each a column's name or its number from 1."""
    timezone: str | None = None
    """The zone of local times: a name such as `Europe/Oslo`, or an offset such as `+01:00`."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February."""

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"--rate {self.rate_hz:g} is no sample rate. "
                f"Give {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples a second."
            )
        self.units_per_g()
        self.column_names()
        self.zone()

    def units_per_g(self) -> float | None:
        """How many of the file's units make one g."""
        if self.units is None:
            return None
        known = named_units_per_g(self.units)
        if known is not None:
            return known
        try:
            counts = float(self.units)
        except ValueError:
            counts = math.nan
        if not 0 < counts < math.inf:
            raise InputError(
                f"--units {self.units} is unknown. Give g, mg, m/s2, or the counts in one g."
            )
        return counts

    def column_names(self) -> list[str] | None:
        """The three or four entries of `columns`."""
        if self.columns is None:
            return None
        names = [name.strip() for name in self.columns.split(",")]
        if len(names) not in (3, 4) or len(set(names)) < len(names) or not all(names):
            raise InputError(
                f"--columns {self.columns} does not name three axes. "
                "Give x,y,z or time,x,y,z, each a column's name or its number from 1."
            )
        return names

    def zone(self) -> tzinfo | None:
        """The zone that `timezone` names."""
        if self.timezone is None:
            return None
        offset = fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?", self.timezone)
        if offset:
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(size if offset[1] == "+" else -size)
        try:
            return ZoneInfo("UTC" if self.timezone.upper() == "UTC" else self.timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"--timezone {self.timezone} is unknown. "
                "Give a name such as Europe/Oslo, or an offset such as +01:00."
            ) from None


def named_units_per_g(unit: str) -> float | None:
    """How many of `unit` make one g, however the unit is spelled."""
    spelling = "".join(c for c in unit.casefold().replace("²", "2") if c.isalnum())
    if spelling in ("ms2", "mss", "msec2", "mps2"):
        return STANDARD_GRAVITY
    return UNITS_PER_G.get(spelling)
