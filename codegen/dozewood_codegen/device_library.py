"""The epoch log and the protocol, as a C library of one header and one source file."""

from dozewood_codegen.amalgamate import amalgamate
from dozewood_codegen.files import DEVICE_SOURCES
from dozewood_codegen.rendering import render


def device_sources() -> dict[str, str]:
    """`dozewood_device.h` and `dozewood_device.c`, by name. They go with any model's engine."""
    core = DEVICE_SOURCES / "core"
    units = [
        f"{folder}/{path.name}"
        for folder in ("log", "protocol")
        for path in sorted((core / folder).glob("*.c"))
    ]
    seen = {"dozewood.h"}
    header = amalgamate(["protocol/dzw_device.h"], {}, seen)
    source = amalgamate(units, {}, seen)
    return {
        "dozewood_device.h": render("exports/dozewood_device.h.j2", header=header),
        "dozewood_device.c": render("exports/dozewood_device.c.j2", source=source),
    }
