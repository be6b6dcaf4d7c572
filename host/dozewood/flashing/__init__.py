"""Put the firmware on a board, give it a key and the time, and prove that it computes rightly."""

from dozewood.flashing.commissioning import Flashed
from dozewood.flashing.procedure import flash, plan

__all__ = ["Flashed", "flash", "plan"]
