"""The signals of Boe et al. 2019, on clips of two minutes, and trends that follow the night.

An epoch's clip is that epoch and the three before it, so nothing here looks ahead.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from dozewood_codegen.declarations import ONE_G, Feature, Measure, Signal

CLIP_EPOCHS = 4
SPANS = {"30s": 1, "2min": 4, "8min": 16, "32min": 64, "2h": 256, "8h": 1024}
"""A fading mean moves 1/span of the way to each epoch's value. Until then it is a plain mean."""
_SETTLED_EPOCHS = 64

SIGNALS = (
    Signal("shaking"),
    Signal("activity", inputs=("counts",)),
    Signal("beats", inputs=("beat_interval",)),
    Signal("pulse", inputs=("heart_rate",), stand_ins=("beat_interval",)),
    Signal("distal", inputs=("temperature",)),
    Signal("proximal", inputs=("proximal_temperature",)),
    Signal(
        "gradient", inputs=("temperature", "proximal_temperature"), reads=("distal", "proximal")
    ),
)


@dataclass(frozen=True)
class Trend:
    """Fading means of one value an epoch, alone or less a slower one."""

    signal: str
    value: str
    """The field of the signal's summary that it follows."""
    unit: str
    scale: int
    meaning: str
    spans: tuple[str, ...]
    """Each is one of `SPANS`, or two joined by `_vs_`."""

    @property
    def name(self) -> str:
        return f"{self.signal}_{self.value}"

    @property
    def places(self) -> dict[str, list[int]]:
        """For each of its measures, the positions in `SPANS` of its one or two means."""
        return {
            f"{self.name}_{spans}": [list(SPANS).index(span) for span in spans.split("_vs_")]
            for spans in self.spans
        }

    def features(self) -> Iterable[Feature]:
        for (name, places), spans in zip(self.places.items(), self.spans, strict=True):
            meaning = f"{self.meaning}: the mean over {spans.replace('_vs_', ', less that over ')}"
            memory = min(list(SPANS.values())[places[-1]], _SETTLED_EPOCHS) - 1
            yield Feature(name, Measure(name, self.signal, self.unit, self.scale, meaning, memory))


TRENDS = (
    Trend(
        "activity",
        "level",
        "bit",
        1024,
        "log2(1 + counts)",
        ("30s", "2min", "8min", "32min", "8min_vs_8h"),
    ),
    Trend(
        "pulse",
        "latest",
        "bpm",
        100,
        "heart rate",
        ("30s_vs_8min", "2min_vs_32min", "2min_vs_2h", "8min_vs_2h", "2min_vs_8h", "32min_vs_8h"),
    ),
    Trend(
        "pulse",
        "jitter",
        "bit",
        1024,
        "log2(1 + the mean step between heart rates)",
        ("2min", "8min", "2min_vs_8h", "8min_vs_8h"),
    ),
    Trend("beats", "hf", "bit", 1024, "high-frequency power", ("2min_vs_2h", "8min_vs_8h")),
    Trend("beats", "lf_hf", "bit", 512, "low over high frequencies", ("8min", "2min_vs_2h")),
)


def _on_clips(signal: str, *rows: tuple[str, str, int, str]) -> tuple[Feature, ...]:
    """Each row is a field of the signal's summary, its unit, its scale and its meaning."""
    measures = (
        Measure(f"{signal}_{field}", signal, unit, scale, meaning, CLIP_EPOCHS - 1)
        for field, unit, scale, meaning in rows
    )
    return tuple(Feature(measure.name, measure) for measure in measures)


def _level(signal: str, unit: str, meaning: str) -> tuple[Feature, ...]:
    words = {"mean": "mean", "min": "least", "max": "greatest", "range": "range of"}
    return _on_clips(signal, *((field, unit, 100, f"{w} {meaning}") for field, w in words.items()))


def _trends(signal: str) -> tuple[Feature, ...]:
    return tuple(each for trend in TRENDS if trend.signal == signal for each in trend.features())


def _elapsed(signal: str) -> Feature:
    name = f"{signal}_epochs"
    return Feature(name, Measure(name, signal, "epoch", 1, "epochs with readings, since a gap"))


AXES = {"x": "y", "y": "z", "z": "x"}
"""Each axis, and the one that it is correlated with."""
MOVEMENT = _on_clips(
    "shaking",
    *(
        (f"{axis}_{field}", unit, scale, f"{meaning} of {axis} above 1 Hz")
        for axis, other in AXES.items()
        for field, unit, scale, meaning in (
            ("mean", "g", 4 * ONE_G, "mean"),
            ("min", "g", ONE_G, "least"),
            ("max", "g", ONE_G, "greatest"),
            ("range", "g", ONE_G, "range"),
            ("iqr", "g", ONE_G, "interquartile range"),
            ("std", "g", 4 * ONE_G, "standard deviation"),
            ("kurtosis", "bit", 2048, "log2 of the kurtosis"),
            ("pearson", "1", 16_384, f"correlation with {other}"),
        )
    ),
)
COUNTS = (*_trends("activity"), _elapsed("activity"))
VARIABILITY = _on_clips(
    "beats",
    ("mean", "ms", 8, "mean interval"),
    ("min", "ms", 1, "shortest interval"),
    ("max", "ms", 1, "longest interval"),
    ("sdnn", "ms", 8, "standard deviation of the intervals"),
    ("rmssd", "ms", 8, "root mean square of successive differences"),
    ("nn50", "1", 1, "successive differences over 50 ms"),
    ("pnn50", "1", 10_000, "those, as a share of the intervals"),
    ("nn20", "1", 1, "successive differences over 20 ms"),
    ("pnn20", "1", 10_000, "those, as a share of the intervals"),
    ("vlf", "bit", 1024, "log2(1 + the ms² from 0.003 to 0.04 Hz)"),
    ("lf", "bit", 1024, "log2(1 + the ms² from 0.04 to 0.15 Hz)"),
    ("hf", "bit", 1024, "log2(1 + the ms² from 0.15 to 0.4 Hz)"),
    ("lf_hf", "bit", 512, "log2 of low over high frequencies"),
    ("power", "bit", 1024, "log2(1 + the ms² up to 0.4 Hz)"),
)
BEATS = (*VARIABILITY, *_trends("beats"))
HEART_RATE = (*_level("pulse", "bpm", "heart rate"), *_trends("pulse"), _elapsed("pulse"))
DISTAL = _level("distal", "degree C", "temperature at the wearable")
PROXIMAL = _level("proximal", "degree C", "temperature of the trunk")
GRADIENT = _level("gradient", "degree C", "distal less proximal temperature")

FEATURES = (*MOVEMENT, *COUNTS, *BEATS, *HEART_RATE, *DISTAL, *PROXIMAL, *GRADIENT)
