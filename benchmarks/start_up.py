"""How long the command line takes to give its help, and to solve a small case, each in a new process."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from app.examples import overtake
from benchmarks.data import Bench, CannotMeasure
from benchmarks.figures import Target, all_valid, at_most
from benchmarks.tracing import judged

HELP_S, SOLVE_S, REPEATS = 0.5, 2.0, 5


def measure(bench: Bench) -> list[Target]:
    if not bench.wants("start_up"):
        return []
    checker = bench.checker("plan_check")
    with TemporaryDirectory() as folder:
        scenario, result = Path(folder, "scenario.json"), Path(folder, "result.json")
        scenario.write_text(json.dumps(overtake.SCENARIO), encoding="utf-8")
        help_s, solve_s = _median_s("--help"), _median_s("solve", str(scenario), "--output", str(result))
        value = judged(checker, overtake.SCENARIO, json.loads(result.read_bytes()))
    return [
        all_valid("Start-up", [value]),
        at_most("Start-up: seconds for railmend --help", help_s, HELP_S),
        at_most("Start-up: seconds for a small railmend solve", solve_s, SOLVE_S),
    ]


def _median_s(*arguments: str) -> float:
    """One more run comes first, which may have to compile the kernels and the bytecode."""
    program, times = shutil.which("railmend", path=Path(sys.executable).parent), []
    if program is None:
        raise CannotMeasure("railmend is not installed beside this Python. Run the benchmarks with `uv run`.")
    # An installed package has its bytecode. A checkout has none where Python is told not to write it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    for _ in range(1 + REPEATS):
        started = time.monotonic()
        ran = subprocess.run(
            [program, *arguments], capture_output=True, text=True, check=False, env=environment
        )
        times.append(time.monotonic() - started)
        if ran.returncode:
            raise CannotMeasure(f"railmend {arguments[0]} failed: {ran.stderr}")
    return median(times[1:])
