"""The hip paper's three kinds of input, each a value a minute. docs/hip.md defines them.

Minutes count from the start of an unbroken run. A minute stands in the rows of both its epochs.
"""

from dozewood_codegen.declarations import ONE_G, Feature, Measure, Signal, read_later
from dozewood_codegen.inputs import COUNTED

BANDS = 40
CHANNELS = ("x", "y", "z", "enmo")
DECIBEL = 64

SIGNALS = (
    Signal("filter_bank", rate_hz=100),
    Signal("minute_means", rate_hz=100),
    Signal("raw_counts", rate_hz=100),
    *(Signal(name, inputs=(name,)) for name in COUNTED),
)


def _of_own_minute(name: str, signal: str, unit: str, scale: int, meaning: str) -> Feature:
    """The measure is the last whole minute's, so an epoch later it is that of this epoch's own."""
    return read_later(Measure(name, signal, unit, scale, meaning), 1)


FILTER_BANK = tuple(
    read_later(Measure(f"{channel}_{band}", "filter_bank", "dB", DECIBEL, "energy in a band"), 0)
    for channel in CHANNELS
    for band in range(BANDS)
)
MEANS = tuple(
    _of_own_minute(f"minute_{axis}", "minute_means", "g", ONE_G, "mean of a minute")
    for axis in "xyz"
)
COUNTS = tuple(
    _of_own_minute(f"cpm_{axis}", "raw_counts", "count", 1, "ActiGraph's counts in a minute")
    for axis in "xyz"
)
GIVEN_COUNTS = tuple(
    _of_own_minute(f"cpm_{axis}", name, "count", 1, "a device's own counts in a minute")
    for axis, name in enumerate(COUNTED, 1)
)

FEATURES = (
    *FILTER_BANK,
    *(
        read_later(feature.measure, epochs)
        for feature in MEANS + COUNTS + GIVEN_COUNTS
        for epochs in (0, 1)
    ),
)
