"""The calibration that a user wants a device to keep."""

import json
from pathlib import Path

from pydantic import BaseModel

from dozewood.link.client import pack_calibration
from dozewood.recordings import Calibration, ReadOptions, fit_calibration, read
from dozewood.recordings.calibration import Axes
from dozewood_codegen.errors import InputError


class _Coefficients(BaseModel):
    scale: Axes
    offset_g: Axes
    applied: bool = True
    reason: str = ""


def load_calibration(path: Path, read_options: ReadOptions | None = None) -> Calibration:
    """From JSON with `scale` and `offset_g`, as in `inspect --json`, or fitted to a recording."""
    is_json = path.suffix.lower() == ".json"
    found = _read_json(path) if is_json else fit_calibration(read(path, read_options))
    if not found.applied:
        raise InputError(
            f"{path}: it gives no calibration ({found.reason}). Record the sensor at rest on each "
            "of its six sides."
        )
    try:
        pack_calibration(found)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return found


def _read_json(path: Path) -> Calibration:
    try:
        content = json.loads(path.read_bytes())
        inner = content.get("calibration", content) if isinstance(content, dict) else content
        return Calibration(**dict(_Coefficients.model_validate(inner)))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: this is no calibration. Write it as {{"scale": [1, 1, 1], "offset_g": '
            "[0, 0, 0]}, or give what dozewood inspect --json prints."
        ) from error
