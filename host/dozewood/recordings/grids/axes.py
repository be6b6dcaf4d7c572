"""Which three of a table's columns or a file's signals are the accelerometer's axes."""

import re
from collections.abc import Sequence

import numpy as np

from dozewood.recordings.grids.grid import Column
from dozewood.recordings.options import UNITS_PER_G, named_units_per_g
from dozewood.recordings.tables.table import fold
from dozewood_codegen.errors import InputError, warn

_SENSOR = (
    r"(?:acc[a-z]*?|a|g|gf|m|mg|gyr[a-z]*?|mag[a-z]*?|axis|raw|val|value|grav[a-z]*?|lin[a-z]*?)"
)
_JOINED = re.compile(rf"({_SENSOR})([xyz])|([xyz])({_SENSOR})")
_ACCELERATION = r"\b(a|gf)\b|acc|acel|beschl"
_OTHER_SENSOR = r"gyr|mag|rot|orient|quat|compass|angle|angul|euler|veloc|pos|\b(m|w|q|b|sd|std)\b"
_ROS_X = ("linear_acceleration.x", "linear_acceleration/x", "linear_acceleration_x")
_PART_OF_IT = (
    r"\blin|\buser|(?<!including )(?<!incl )(?<!with )\bgrav|\bbody acc|\bdyn|without|\bfree"
)


def axis_of(name: str) -> tuple[str, str] | None:
    """A name's other words and its axis: `Accel-X (g)` gives `accel` and `x`."""
    plain = re.sub(r"(?<=[A-Za-z])(?=\d)", " ", name[:100])
    return _axis_in(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)) or _axis_in(plain)


def _axis_in(name: str) -> tuple[str, str] | None:
    parted: list[str] = []
    for word in fold(name).split():
        joined = None if word in ("gravity", "accuracy") else _JOINED.fullmatch(word)
        parted += filter(None, joined.groups()) if joined else [word]
    axes = [word for word in parted if word in ("x", "y", "z")]
    if len(axes) != 1:
        return None
    parted.remove(axes[0])
    return " ".join(parted), axes[0]


def unit_of(name: str) -> str | None:
    """The unit of acceleration that ends a name, as in `x (mg)` or `acc_x_ms2`."""
    endings = re.findall(r"(?=[\s_(\[/]([^\s_]+(?:[\s_]s\W*2\W*)?)\s*$)", name)
    return next((unit for unit in endings if named_units_per_g(unit)), None)


def _sensors(names: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """For each stem that names all three axes, the columns of each axis."""
    sensors: dict[str, dict[str, list[int]]] = {}
    for index, name in enumerate(names):
        if found := axis_of(name):
            stem = re.sub(r"\s+", " ", found[0])
            sensors.setdefault(stem, {}).setdefault(found[1], []).append(index)
    return {stem: axes for stem, axes in sensors.items() if len(axes) == 3}


def _like(pattern: str, stems: Sequence[str]) -> list[str]:
    return [stem for stem in stems if re.search(pattern, re.sub(r"\bm s\w*( 2)?", "", stem))]


def movement_and_gravity(names: Sequence[str]) -> tuple[list[int], list[int]] | None:
    """The x, y and z of each, where a table has these two parts but not their sum."""
    whole = _sensors(names)
    parts = _like(_PART_OF_IT, list(whole))
    movement = _like("acc", parts)
    gravity = [stem for stem in _like(r"\bgrav", parts) if stem not in movement]
    rest = [stem for stem in whole if stem not in parts + _like(_OTHER_SENSOR, list(whole))]
    if rest or len(movement) != 1 or len(gravity) != 1:
        return None
    moving, steady = ([whole[stem][axis][0] for axis in "xyz"] for stem in movement + gravity)
    units = {named_units_per_g(unit_of(names[index]) or "") for index in moving + steady}
    return (moving, steady) if len(units) == 1 else None


def named_axes(file: str, names: Sequence[str]) -> list[int] | None:
    """The indices of x, y and z, or None where no three names say so."""
    whole = _sensors(names)
    others = _like(_OTHER_SENSOR, [stem for stem in whole if not _like("acc", [stem])])
    others += _like(r"gyr|\bmag", list(whole))
    parts = _like(_PART_OF_IT, list(whole))
    likely = [stem for stem in whole if stem not in others + parts]
    # Beside Physics Toolbox's gFx, its ax has gravity removed.
    likely = _like(r"\bgf\b", likely) or _like(_ACCELERATION, likely) or likely
    # In ROS, linear acceleration has gravity in it.
    likely = likely or [s for s in parts if names[whole[s]["x"][0]].endswith(_ROS_X)]
    if not likely and whole:
        cause = "acceleration with gravity removed or alone" if parts else "other sensors' axes"
        raise InputError(
            f"{file}: holds only {cause} ({names[whole[(parts or others)[0]]['x'][0]][:40]}), and "
            "sleep is scored from posture. Export the raw or total acceleration, with gravity, "
            "or name the columns that hold it with --columns."
        )
    if not likely:
        return None
    choices = [whole[stem] for stem in likely]
    if len(choices) > 1 or any(len(indices) > 1 for indices in choices[0].values()):
        listed = " or ".join(
            ",".join(names[axes[a][0]][:40] for a in "xyz") for axes in choices[:3]
        )
        raise InputError(
            f"{file}: holds several sets of x, y, z. Choose one with --columns, by name or "
            f"number, as in {listed}."
        )
    return [choices[0][axis][0] for axis in "xyz"]


def unnamed_axes(file: str, columns: list[Column]) -> list[Column]:
    """Three neighbours among the columns of numbers. Gravity decides where there are more."""
    if len(columns) < 3:
        raise InputError(
            f"{file}: has no three columns of acceleration. Export the raw x, y and z, or name "
            "them with --columns."
        )
    counts = [c.numbers for c in columns if re.fullmatch("axis ?[123]", fold(c.name))]
    if counts and all(n is not None and (n == abs(np.round(n))).all() for n in counts):
        raise InputError(
            f"{file}: holds activity counts, not raw acceleration. Export the raw data."
        )
    has_names = any(re.search("[a-z]{2}", column.name, re.IGNORECASE) for column in columns)
    triples = [columns[first : first + 3] for first in range(len(columns) - 2)]
    unsteadiness = {first: _unsteadiness(triple) for first, triple in enumerate(triples)}
    steadiest = min(unsteadiness.values())
    likely = [first for first, spread in unsteadiness.items() if spread <= 2 * steadiest < np.inf]
    if len(triples) > 1 and (has_names or (likely and likely[-1] - likely[0] >= 3)):
        titles = ", ".join(column.title for column in columns[:8])
        raise InputError(
            f"{file}: does not say which of its columns ({titles}) are raw x, y and z. Name "
            "them with --columns; if it holds activity counts, export the raw data instead."
        )
    chosen = triples[likely[0] if likely else 0]
    if likely and (has_names or len(triples) > 1):
        titles = ", ".join(column.title for column in chosen)
        warn(f"{file}: columns {titles} are read as x, y, z. If they are not, give --columns.")
    return chosen


def _unsteadiness(triple: list[Column]) -> float:
    """How far the length of the vector strays from 1 g; infinite where it is not gravity."""
    axes = [column.numbers for column in triple if column.numbers is not None]
    rows = min(map(len, axes))
    lengths = np.linalg.norm([axis[:rows] for axis in axes], axis=0)
    error = min(float(np.median(abs(lengths / size - 1))) for size in UNITS_PER_G.values())
    return error + 0.02 if error < 0.3 else np.inf


def chosen_index(file: str, names: Sequence[str], choice: str) -> int:
    """The column that an entry of `--columns` means."""
    for spell in (str.strip, fold, lambda name: fold(re.sub(r"[(\[].*", "", name))):
        matches = [index for index, name in enumerate(names) if spell(name) == spell(choice)]
        if len(matches) == 1:
            return matches[0]
    if choice.isascii() and choice.isdigit() and 1 <= int(choice[:9]) <= len(names):
        return int(choice) - 1
    listed = ", ".join(name[:40] for name in names[:30] if name) or "none"
    raise InputError(
        f"{file}: has no single column {choice}. Give --columns numbers from 1 to {len(names)}, "
        f"or its names ({listed})."
    )
