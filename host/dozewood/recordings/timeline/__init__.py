"""Turn samples as a file stamps them into a recording on one sound time line."""

from dozewood.recordings.timeline.assembly import Header, Samples, assemble
from dozewood.recordings.timeline.blocks import Block
from dozewood.recordings.timeline.clock import Clock

__all__ = ["Block", "Clock", "Header", "Samples", "assemble"]
