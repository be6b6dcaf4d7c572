"""The wrist's signals: those of Sundararajan et al. 2021, and the movement context."""

from collections.abc import Iterator

from dozewood_codegen.declarations import EPOCH_S, ONE_G, Feature, Measure, Signal, read_later
from dozewood_codegen.movement import FADING_SHIFTS, TALLIES

SIGNALS = (Signal("enmo"), Signal("anglez"), Signal("lids", reads=("enmo",)), Signal("movement"))


def _statistics(signal: str, unit: str, scale: int, memory: int = 0) -> Iterator[Feature]:
    """The twelve statistics of Sundararajan et al. 2021, named and ordered as in their code."""
    mean = Measure(f"{signal}_mean", signal, unit, scale, "mean", memory)
    yield Feature(mean.name, mean)
    for statistic, its_unit, its_scale, meaning in (
        ("std", unit, scale, "standard deviation"),
        ("range", unit, scale, "greatest less least"),
        ("mad", unit, scale, "mean distance from the mean"),
        ("entropy20", "nat", 4096, "entropy in 20 bins"),
        ("entropy200", "nat", 4096, "entropy in 200 bins"),
    ):
        name = f"{signal}_{statistic}"
        buffered = name != "lids_range"
        yield Feature(name, Measure(name, signal, its_unit, its_scale, meaning, memory, buffered))
    for epochs in (1, 2, 4):
        yield Feature(f"{signal}_prev{epochs * EPOCH_S}diff", mean, "change_from", behind=epochs)
        yield Feature(f"{signal}_next{epochs * EPOCH_S}diff", mean, "change_to", ahead=epochs)


PAPER_FEATURES = (
    *_statistics("enmo", "g", ONE_G),
    *_statistics("anglez", "degree", 128),
    *_statistics("lids", "LIDS", 256, memory=80),
)

MOVEMENT_MEASURES = tuple(
    Measure(
        f"{tally.name}_{fading}",
        "movement",
        "root bit",
        4096,
        f"seconds with a {tally.size} of {tally.from_mg} to {tally.full_mg} mg or more",
        memory_epochs=2**shift - 1,
    )
    for tally in TALLIES
    for fading, shift in FADING_SHIFTS.items()
)
MOST_LATER_EPOCHS = 4

STILL_EPOCHS = Feature(
    "still_epochs", Measure("still_epochs", "movement", "epoch", 1, "time without any movement")
)

FEATURES = (
    *PAPER_FEATURES,
    *(
        read_later(measure, epochs)
        for measure in MOVEMENT_MEASURES
        for epochs in range(MOST_LATER_EPOCHS + 1)
    ),
    STILL_EPOCHS,
)
