"""Limits on the engine, which only a real build can confirm."""

import math
from dataclasses import dataclass

from dozewood_codegen.backends import check_backend
from dozewood_codegen.errors import BudgetError, InputError
from dozewood_codegen.measure import EngineSize, measure_engine
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import DEFAULT_COMPILER, DEFAULT_TARGET, check_toolchain

KB = 1024


@dataclass(frozen=True)
class Budget:
    """The limits, and the build that they hold for."""

    flash_kb: float | None = None
    ram_kb: float | None = None
    delay_s: float | None = None
    target: str = DEFAULT_TARGET
    backend: str = "emlearn"
    compiler: str = DEFAULT_COMPILER

    def __post_init__(self) -> None:
        check_toolchain(self.target, self.compiler)
        check_backend(self.backend)
        limits = {"flash": self.flash_kb, "ram": self.ram_kb, "delay": self.delay_s}
        for option, limit in limits.items():
            if limit is not None and not 0 <= limit < math.inf:
                raise InputError(f"--{option} {limit:g} is no budget. Give a number from 0 up.")

    @property
    def flash_bytes(self) -> float:
        return math.inf if self.flash_kb is None else self.flash_kb * KB

    @property
    def ram_bytes(self) -> float:
        return math.inf if self.ram_kb is None else self.ram_kb * KB

    @property
    def limits_size(self) -> bool:
        return self.flash_kb is not None or self.ram_kb is not None

    def measure(self, model: Model) -> EngineSize:
        return measure_engine(model, self.target, self.backend, self.compiler)

    def allows(self, size: EngineSize) -> bool:
        return size.flash_bytes <= self.flash_bytes and size.ram_bytes <= self.ram_bytes

    def require(self, smallest: Model) -> EngineSize:
        """The size of a model that cannot shrink further. BudgetError if it is too large."""
        size = self.measure(smallest)
        needs = {
            "flash": (size.flash_bytes, self.flash_bytes),
            "ram": (size.ram_bytes, self.ram_bytes),
        }
        options = " ".join(
            f"--{option} {math.ceil(needed * 10 / KB) / 10:g}"
            for option, (needed, limit) in needs.items()
            if needed > limit
        )
        if options:
            raise BudgetError(
                f"no {smallest.recipe} model fits this budget on the {self.target} with "
                f"{self.backend}. The smallest budget that works is {options} "
                f"({size.flash_bytes:,} bytes of flash and {size.ram_bytes:,} of RAM)."
            )
        return size
