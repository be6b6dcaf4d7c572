"""Program the micro:bit: by pyOCD, which keeps the log, or by its drive, which erases it."""

import importlib.util
import os
import re
import string
import subprocess
import sys
import tempfile
from pathlib import Path

from dozewood.flashing.discovery import Port
from dozewood_codegen.errors import InputError

PYOCD = (sys.executable, "-m", "pyocd")
_PYOCD_S = 300
_MOUNTS = ("media/*/MICROBIT*", "media/MICROBIT*", "run/media/*/MICROBIT*", "Volumes/MICROBIT*")
_UNIQUE_ID = re.compile(r"^Unique ID:\s*(\w+)", re.MULTILINE)
_VERSION_1 = ("9900", "9901")  # how a board's unique id begins
_VERSION_2 = ("9903", "9904", "9905", "9906")


def has_pyocd() -> bool:
    return importlib.util.find_spec("pyocd") is not None


def check_version(name: object, unique_id: str | None) -> None:
    if unique_id and unique_id.startswith(_VERSION_2):
        raise InputError(f"{name}: this is a micro:bit v2, and the image is for a v1. Use a v1.")


def program_by_pyocd(image: str, port: Port) -> None:
    """Erases only the pages that the image covers."""
    with tempfile.TemporaryDirectory(prefix="dozewood-") as folder:
        Path(folder, "dozewood.hex").write_text(image, encoding="ascii")
        command = [*PYOCD, "load", "--target", "nrf51", "--erase", "sector", "--no-wait"]
        if port.serial_number:
            command.append(f"--uid={port.serial_number}")
        try:
            answer = subprocess.run(
                [*command, "dozewood.hex"],
                cwd=folder,  # so that no pyocd.yaml of the user's asks for a chip erase
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PYOCD_S,
                check=False,
            )
        except subprocess.TimeoutExpired as error:
            raise InputError("pyOCD hung. Plug the board in again, and run once more.") from error
    if answer.returncode != 0:
        lines = (answer.stdout + answer.stderr).decode(errors="replace").strip().splitlines()
        raise InputError(
            f"pyOCD could not program the board ({lines[-1] if lines else 'it gave no reason'}). "
            "On Linux it needs a udev rule for the probe. Or name the board's drive with --drive."
        )


def find_drive(port: Port, named: Path | None) -> Path:
    """The drive that the user named, or else the one that belongs to `port`."""
    if named is not None:
        unique_id = _unique_id(named)
        check_version(named, unique_id)
        if not unique_id.startswith(_VERSION_1):
            raise InputError(
                f"{named}: this is no micro:bit's drive, whose DETAILS.TXT would say so. "
                "Name the drive MICROBIT."
            )
        if port.serial_number not in (None, unique_id):
            raise InputError(f"{named}: this is not the board on {port.url}. Name its own drive.")
        return named
    drives = [
        drive
        for drive in mounted_drives()
        if _unique_id(drive).startswith(port.serial_number or _VERSION_1)
    ]
    if len(drives) != 1:
        raise InputError(
            f"{len(drives)} drives could be the micro:bit's. Run pip install pyocd, or mount the "
            "drive MICROBIT and name it with --drive."
        )
    return drives[0]


def mounted_drives() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]]
    return [drive for pattern in _MOUNTS for drive in Path("/").glob(pattern)]


def _unique_id(drive: Path) -> str:
    try:
        details = (drive / "DETAILS.TXT").read_text(encoding="ascii", errors="replace")
    except OSError:
        return ""
    match = _UNIQUE_ID.search(details)
    return match[1] if match else ""


def program_by_drive(image: str, drive: Path) -> None:
    """The board programs the file as it arrives, so there is no draft and no rename."""
    try:
        with (drive / "dozewood.hex").open("wb") as file:
            file.write(image.encode("ascii"))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(
            f"{drive}: the image cannot be written ({error.strerror}). Plug the board in again."
        ) from error


def drive_complaint(drive: Path) -> str | None:
    """What the board says of a copy that failed."""
    try:
        return " ".join((drive / "FAIL.TXT").read_text(encoding="ascii", errors="replace").split())
    except OSError:
        return None
