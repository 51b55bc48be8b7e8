"""The real timetables: how quickly each imports, how that grows, and whether each then solves."""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.data import Bench, CannotMeasure
from benchmarks.figures import INVALID, Table, Target, figure
from benchmarks.imports_cases import CASES, FOLDER, with_a_delay
from benchmarks.scenarios import TIME_LIMIT_S, run
from solvers.solve import warm_up

LARGEST = "xuzhou-shanghai"
MOST_IMPORT_S = 3
GROWTH, MOST_GROWTH = 10, 12

# The command, in a process of its own, which then says what it cost beyond loading its modules.
# It forks first, since a process starts with the peak memory of the one that launched it.
_METERED = """
import os, sys
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
import resource, typer, app.cli.importing
from app.cli.timetables import import_timetable
def used():
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss
before = used()
try:
    typer.run(import_timetable)
finally:
    print(*(after - start for after, start in zip(used(), before)), file=sys.stderr)
"""


class Cost(NamedTuple):
    whole_s: float  # processor time, with Python's start
    work_s: float
    memory: float  # growth of the peak, in the system's own unit


def measure(bench: Bench) -> list[Target]:
    names = [name for name in CASES if bench.wants(name)]
    if not names:
        return []
    checker, limit_s = bench.checker("plan_check"), bench.time_limit_s or TIME_LIMIT_S
    costs = {name: _cost(CASES[name].arguments(bench)) for name in names}
    growth = _growth(bench) if LARGEST in names else []
    warm_up()
    table = Table(
        f"Processor seconds of the whole import command; then a solve of {limit_s:g} s with a train late.",
        *("timetable", "trains", "left out", "calls", "conflicts", "import s", "solve s", "value"),
    )
    runs = []
    for name in names:
        imported = CASES[name].imported(bench)
        options = {"solver": "auto", "time_limit_s": limit_s}
        runs.append(run(checker, with_a_delay(imported.scenario) | {"options": options}))
        report = imported.report
        counts = report.num_trains, report.num_trains_left_out, report.num_calls, report.num_conflicts
        times = costs[name].whole_s, runs[-1].wall_s
        table.add(name, *map(str, counts), *(f"{seconds:.2f}" for seconds in times), figure(runs[-1].value))
    num_valid, longest_s = sum(each.value != INVALID for each in runs), max(each.wall_s for each in runs)
    slowest_s = max(cost.whole_s for cost in costs.values())
    return [
        Target(
            "each imported timetable solves to a valid plan",
            f"{num_valid} of {len(runs)}",
            num_valid == len(runs),
        ),
        Target(f"each solves in {limit_s:g} s", f"{longest_s:.2f} s", longest_s <= limit_s),
        Target(f"each imports in under {MOST_IMPORT_S} s", f"{slowest_s:.2f} s", slowest_s < MOST_IMPORT_S),
        *growth,
    ]


def _cost(arguments: list[str], repeats: int = 1) -> Cost:
    """The least of so many runs."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(repeats):
            before = _children_s()
            command = [sys.executable, "-c", _METERED, *arguments, "--output", f"{folder}/scenario.json"]
            ran = subprocess.run(command, capture_output=True, text=True, check=False)
            if ran.returncode:
                raise CannotMeasure(f"the import of {arguments[0]} failed: {ran.stderr}")
            costs.append(Cost(_children_s() - before, *map(float, ran.stderr.split()[-2:])))
    return Cost(*map(min, zip(*costs, strict=True)))


def _children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _growth(bench: Bench) -> list[Target]:
    """The largest graph, against ten copies of its railway and trains side by side in one graph."""
    case = CASES[LARGEST]
    graph = bench.document(f"{FOLDER}/{case.files[0]}")
    path, *flags = case.arguments(bench)
    copies = [_renamed({"line": graph["line"], "trains": graph["trains"]}, str(n)) for n in range(GROWTH)]
    larger = {
        "lines": [copy["line"] for copy in copies],
        "trains": [t for copy in copies for t in copy["trains"]],
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "larger.json.gz")
        file.write_bytes(gzip.compress(json.dumps(larger, ensure_ascii=False).encode(), compresslevel=1))
        del copies, larger
        small, large = _cost([path, *flags], repeats=3), _cost([str(file), *flags], repeats=2)
    claim = f"{GROWTH} times the rows cost at most {MOST_GROWTH} times the"
    ratios = {"time": large.work_s / small.work_s, "memory": large.memory / small.memory}
    return [
        Target(f"{claim} {name}, beyond start-up", f"{ratio:.1f}", ratio <= MOST_GROWTH)
        for name, ratio in ratios.items()
    ]


def _renamed(node: Any, prefix: str) -> Any:
    if isinstance(node, list):
        return [_renamed(item, prefix) for item in node]
    if not isinstance(node, dict):
        return node
    names = {
        key: prefix + node[key] for key in ("zhanming", "fazhan", "daozhan", "sfz", "zdz") if key in node
    }
    numbers = {"checi": [f"{prefix}-{node['checi'][0]}"]} if "checi" in node else {}
    return {key: _renamed(value, prefix) for key, value in node.items()} | names | numbers
