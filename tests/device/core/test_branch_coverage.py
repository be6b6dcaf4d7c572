"""The quick tests of this folder take every branch of device/core, both ways.

Branches are llvm-cov's: each operand of && and || counts. Files are found by listing the folder.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from device.core.rig.compiling import CORE, program_folder

# Without property tests, whose examples change with the version of Hypothesis.
QUICK = "not slow and not hypothesis"


def coverage_by_program(profiles):
    for raw in profiles.glob("*.profraw"):
        merged = raw.with_suffix(".profdata")
        subprocess.run(["llvm-profdata", "merge", raw, "-o", merged], check=True)
        program = program_folder() / raw.name.partition(".")[0]
        command = ["llvm-cov", "export", program, f"-instr-profile={merged}", "-skip-expansions"]
        yield json.loads(subprocess.check_output(command, cwd=CORE))["data"][0]["functions"]


def add_counts(function, branches, calls):
    files = [(CORE / name.rpartition(":")[2]).resolve() for name in function["filenames"]]
    calls[files[0], function["name"].rpartition(":")[2]] += function["count"]
    for *span, true, false, file_number, _, _ in function["branches"]:
        branches[files[file_number], *span, True] += true
        branches[files[file_number], *span, False] += false


@pytest.mark.slow
def test_every_function_of_the_core_runs_and_every_branch_goes_both_ways(system_tool, tmp_path):
    system_tool("llvm-cov"), system_tool("llvm-profdata")
    tests = [sys.executable, "-m", "pytest", "-q", "-m", QUICK, "-p", "no:cacheprovider"]
    environment = os.environ | {"CORE_PROFILES": str(tmp_path)}
    subprocess.run([*tests, Path(__file__).parent], env=environment, check=True)
    branches, calls = Counter(), Counter()
    for functions in coverage_by_program(tmp_path):
        for function in functions:
            add_counts(function, branches, calls)
    core = CORE.resolve()
    branches = {place: count for place, count in branches.items() if core in place[0].parents}
    with_functions = {file for file in core.rglob("*.c") if ") {" in file.read_text()}
    assert {file for file, _ in calls} >= with_functions
    missed = [
        f"{file.relative_to(core)}:{line}:{column} is never {way}"
        for (file, line, column, _, _, way), count in sorted(branches.items())
        if count == 0
    ]
    missed += [
        f"{name} never runs" for (file, name), n in calls.items() if core in file.parents and not n
    ]
    print(f"\n{sum(map(bool, branches.values()))} of {len(branches)} branches")
    assert not missed, "\n".join(missed)
