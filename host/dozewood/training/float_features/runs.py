"""A recording's epochs on an even grid, with the engine's gaps."""

from collections.abc import Iterator
from dataclasses import replace

from dozewood.features.feed import check_usable
from dozewood.features.table import unbroken_runs
from dozewood.heuristics.grid import LEAST_COVER, MARGIN_S, Block, blocks
from dozewood.recordings import Calibration, Recording, fit_calibration
from dozewood_codegen.features import EPOCH_S


def covered_blocks(recording: Recording, calibrate: bool, rate_hz: int) -> Iterator[Block]:
    """Without the epochs that have too few samples. There are none without raw samples."""
    if recording.sample_count == 0:
        return
    check_usable(recording)
    calibration = fit_calibration(recording) if calibrate else Calibration()
    epoch_ticks, margins = EPOCH_S * rate_hz, 2 * MARGIN_S * rate_hz
    for block in blocks(recording, calibration, rate_hz):
        first = block.epochs.start
        for run in unbroken_runs(block.has_data.mean(axis=1) < LEAST_COVER):
            yield replace(
                block,
                epochs=slice(first + run.start, first + run.stop),
                padded_g=block.padded_g[
                    :, run.start * epoch_ticks : run.stop * epoch_ticks + margins
                ],
                has_data=block.has_data[run],
            )
