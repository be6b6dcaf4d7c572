"""`dozewood doctor`."""

from dataclasses import asdict

import typer

from dozewood.cli._options import JsonOption
from dozewood.cli._terminal import show


def command(as_json: JsonOption = False) -> None:
    """Say what is installed, what is missing and how to get it."""
    from dozewood.diagnosis import diagnose

    findings = diagnose()
    broken = [each.name for each in findings if each.required and not each.ok]
    width = max(len(each.name) for each in findings)
    lines = []
    for each in findings:
        state = "ok" if each.ok else "BROKEN" if each.required else "optional"
        lines.append(f"{state:<9}{each.name:<{width}}  {each.detail} {each.remedy}".rstrip())
    if broken:
        lines.append(f"\nMend this first: {', '.join(broken)}.")
    else:
        lines.append("\nAll that needs no hardware is ready. Try: dozewood demo")
    facts = {"ok": not broken, "findings": [asdict(each) for each in findings]}
    show(facts, "\n".join(lines), as_json)
    if broken:
        raise typer.Exit(1)
