"""`dozewood inspect`."""

from contextlib import suppress
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import show
from dozewood_codegen.errors import InputError

if TYPE_CHECKING:
    from dozewood.recordings import Calibration, ReadOptions, Recording


@with_read_options
def command(
    recording: options.RecordingArgument,
    no_calibration: options.NoCalibrationOption = False,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Say what a recording holds: device, rate, span, gaps, clipping and calibration."""
    from dozewood.recordings import Calibration, fit_calibration, read

    try:
        found = read(recording, read_options)
    except InputError as refusal:
        show(*_without_samples(recording, read_options, refusal), as_json)
        return
    facts = _facts(found, Calibration() if no_calibration else fit_calibration(found))
    show(facts, _text(recording, _rows(facts)), as_json)


def _without_samples(
    path: Path, read_options: "ReadOptions", refusal: InputError
) -> tuple[dict[str, Any], str]:
    """A file of further inputs. One of counts alone is most often the wrong export, and refused."""
    from dozewood.features.feed import epoch_count
    from dozewood.recordings.series.gathering import read_without_samples
    from dozewood.recordings.sources import open_source
    from dozewood_codegen.inputs import COUNTED

    found = None
    if path.is_file():
        with suppress(InputError):
            found = read_without_samples(path, open_source(path), read_options, {})
    if found is None or set(found.series) <= set(COUNTED):
        raise refusal
    facts: dict[str, Any] = {
        "samples": 0,
        "sample_rate_hz": None,
        "mean_g": None,
        "start": _moment(found.start, 0),
        "duration_s": round(found.duration_s, 3),
        "epochs": epoch_count(found),
        "inputs": {name: len(series.values) for name, series in found.series.items()},
    }
    rows = [
        ("Start", facts["start"] or "not stated"),
        ("Span", f"{_length(found.duration_s)}, {facts['epochs']:,} epochs of 30 s"),
        ("Samples", "no raw acceleration"),
        ("Inputs", _inputs(facts)),
    ]
    return facts, _text(path, rows)


def _text(path: Path, rows: list[tuple[str, str]]) -> str:
    return "\n".join([str(path), *(f"{title:<12} {text}" for title, text in rows)])


def _inputs(facts: dict[str, Any]) -> str:
    return ", ".join(f"{name} ({count:,} readings)" for name, count in facts["inputs"].items())


def _facts(recording: "Recording", calibration: "Calibration") -> dict[str, Any]:
    from dozewood.features.feed import epoch_count
    from dozewood.recordings.summary import summarise

    summary = summarise(recording)
    return {
        "format": recording.file_format,
        "device": recording.device,
        "samples": summary.samples,
        "filled_samples": summary.filled,
        "sample_rate_hz": recording.sample_rate_hz,
        "measured_rate_hz": round(summary.measured_rate_hz, 3),
        "start": _moment(recording.start, 0),
        "end": _moment(recording.start, recording.duration_s),
        "duration_s": round(recording.duration_s, 3),
        "epochs": epoch_count(recording),
        "gaps": summary.holes,
        "gaps_s": round(summary.holes_s, 3),
        "longest_gaps": [
            {"start": _moment(recording.start, at) or round(at, 3), "duration_s": round(length, 3)}
            for at, length in summary.longest_holes
        ],
        "range_g": recording.range_g,
        "clipped_samples": summary.clipped,
        "mean_g": summary.mean_g,
        "mean_temperature_c": summary.mean_temperature_c,
        "inputs": {name: len(series.values) for name, series in recording.series.items()},
        "calibration": asdict(calibration),
    }


def _moment(start: datetime | None, after_s: float) -> str | None:
    from dozewood.epochs import moment_after

    if start is None:
        return None
    after = timedelta(milliseconds=round(after_s * 1000))
    return moment_after(start, after).isoformat("T", "milliseconds")


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    samples = f"{facts['samples']:,}"
    if facts["filled_samples"]:
        samples += f", and {facts['filled_samples']:,} more filled in while the sensor lay idle"
    epochs = f"{facts['epochs']:,} epochs of 30 s" if facts["epochs"] else "too short to classify"
    rows = [
        ("Format", facts["format"]),
        ("Device", facts["device"] or "not stated"),
        ("Rate", f"{facts['sample_rate_hz']:g} Hz ({facts['measured_rate_hz']:.2f} Hz measured)"),
        ("Start", facts["start"] or "not stated"),
        ("Span", f"{_length(facts['duration_s'])}, {epochs}"),
        ("Samples", samples),
        ("Gaps", _gaps(facts)),
        ("Clipping", _clipping(facts)),
        ("Mean", f"{_triple(facts['mean_g'])} g"),
    ]
    if facts["mean_temperature_c"] is not None:
        rows.append(("Temperature", f"{facts['mean_temperature_c']:.1f} °C on average"))
    if facts["inputs"]:
        rows.append(("Inputs", _inputs(facts)))
    fit = facts["calibration"]
    rows.append(
        ("Calibration", f"{'applied' if fit['applied'] else 'not applied'}: {fit['reason']}")
    )
    if fit["applied"]:
        rows.append(("", f"offset {_triple(fit['offset_g'])} g; scale {_triple(fit['scale'])}"))
    return rows


def _gaps(facts: dict[str, Any]) -> str:
    if not facts["gaps"]:
        return "none"
    longest = facts["longest_gaps"][0]
    start = longest["start"] if facts["start"] else f"second {longest['start']:.0f}"
    return (
        f"{facts['gaps']:,}, {_length(facts['gaps_s'])} in all; "
        f"the longest is {_length(longest['duration_s'])}, from {start}"
    )


def _clipping(facts: dict[str, Any]) -> str:
    if facts["range_g"] is None:
        return "none seen (the sensor's range is not stated)"
    count = f"{facts['clipped_samples']:,} samples" if facts["clipped_samples"] else "none"
    return f"{count} at the range of ±{facts['range_g']:g} g"


def _triple(values: tuple[float, ...]) -> str:
    return ", ".join(f"{axis} {value:.4f}" for axis, value in zip("xyz", values, strict=True))


def _length(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.3g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {rest_s} s"
