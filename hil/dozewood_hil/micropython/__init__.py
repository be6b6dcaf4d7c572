"""Simulated boards that run the unchanged app on MicroPython's unix port.

`inside/` is MicroPython code: the chips and the port modules that the unix port lacks.
"""

from dozewood_hil.micropython.board import SimulatedBoard

__all__ = ["SimulatedBoard"]
