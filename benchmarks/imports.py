"""The real timetables: how quickly each imports, how that grows, and whether each then solves."""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from app.formats.timetables.files import Source
from app.formats.timetables.importer import Imported, import_timetable
from app.formats.timetables.options import read_options
from benchmarks.data import Bench, CannotMeasure
from benchmarks.figures import INVALID, Table, Target, all_valid, figure
from benchmarks.incidents import origin_delay
from benchmarks.search.runs import Run, run
from benchmarks.search.scenarios import TIME_LIMIT_S
from solvers.railway.explain.report import InvalidPlan
from solvers.railway.reading import parse_scenario
from solvers.solve import NoPlan, solve, warm_up

LARGEST = "xuzhou-shanghai"
MOST_IMPORT_S = 3
GROWTH, MOST_GROWTH = 10, 12

# The command, in a process of its own, which then says what it cost beyond loading its modules.
# It forks first, since a process starts with the peak memory of the one that launched it.
_METERED = """
import os, sys
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
import resource, typer, app.formats.timetables.importer
from app.cli.import_timetable import import_timetable
def used():
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss
before = used()
try:
    typer.run(import_timetable)
finally:
    print(*(after - start for after, start in zip(used(), before)), file=sys.stderr)
"""

FOLDER = "data/timetables"
DELAY_S = 900
_CHINA = {"timezone": "Asia/Shanghai"}
_SINGLE = {"date": "2019-01-25", "single_track": ["all"]}


class Cost(NamedTuple):
    whole_s: float  # processor time, with Python's start
    work_s: float
    memory: float  # growth of the peak, in the system's own unit


def measure(bench: Bench) -> list[Target]:
    names = [name for name in CASES if bench.wants(name)]
    if not names:
        return []
    limit_s = bench.time_limit_s or TIME_LIMIT_S
    costs = {name: _cost(CASES[name].arguments(bench)) for name in names}
    growth = _growth(bench) if LARGEST in names else []
    warm_up()
    table = Table(
        f"Processor seconds of the whole import command; then a solve of {limit_s:g} s with a train late.",
        *("timetable", "trains", "left out", "calls", "conflicts", "import s", "solve s", "value"),
        "outside checker",
    )
    runs: dict[str, Run] = {}
    unjudged = []
    for name in names:
        imported = CASES[name].imported(bench)
        scenario = with_a_delay(imported.scenario) | {"options": {"solver": "auto", "time_limit_s": limit_s}}
        if checker := outside_checker(scenario):
            runs[name] = run(bench.checker(checker), scenario)
        else:
            runs[name] = _run_unjudged(scenario)
            unjudged.append(name)
        report = imported.report
        counts = report.num_trains, report.num_trains_left_out, report.num_calls, report.num_conflicts
        times = (f"{seconds:.2f}" for seconds in (costs[name].whole_s, runs[name].wall_s))
        table.add(name, *map(str, counts), *times, figure(runs[name].value), checker or "none")
    longest_s = max(each.wall_s for each in runs.values())
    slowest_s = max(cost.whole_s for cost in costs.values())
    return [
        *validity({name: each.value for name, each in runs.items()}, unjudged),
        Target(f"each solves in {limit_s:g} s", f"{longest_s:.2f} s", longest_s <= limit_s),
        Target(f"each imports in under {MOST_IMPORT_S} s", f"{slowest_s:.2f} s", slowest_s < MOST_IMPORT_S),
        *growth,
    ]


def outside_checker(scenario: dict[str, Any]) -> str | None:
    """The tool that knows all of the scenario's rules. Neither knows four tracks."""
    if any(segment.get("tracks") == 4 for segment in scenario["network"]["segments"]):
        return None
    return "recovery_check" if scenario["timetable"].get("turnarounds") else "plan_check"


def _run_unjudged(scenario: dict[str, Any]) -> Run:
    """The value is railmend's own, and only railmend's checker has passed the plan."""
    started = time.monotonic()
    try:
        value = solve(parse_scenario(scenario)).objective.value
    except (NoPlan, InvalidPlan) as error:
        print(f"  {error}")
        value = INVALID
    return Run(value, wall_s=time.monotonic() - started)


def validity(values: dict[str, float], unjudged: list[str]) -> list[Target]:
    """A plan that no outside checker can judge may miss its target, but never meets it."""
    judged = [value for name, value in values.items() if name not in unjudged]
    targets = [all_valid("imports, by an outside checker", judged)] if judged else []
    for name in unjudged:
        claim = f"{name}: the plan is valid (it has four tracks, which no outside checker knows)"
        has_plan = values[name] != INVALID
        measured = "by railmend's own checker only" if has_plan else "no valid plan"
        targets.append(Target(claim, measured, None if has_plan else False))
    return targets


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


class Case(NamedTuple):
    files: tuple[str, ...]
    flags: dict[str, Any]
    stations: str | None = None
    realtime: str | None = None

    def imported(self, bench: Bench) -> Imported:
        def source(name: str) -> Source:
            return Source.of(name, bench.path(f"{FOLDER}/{name}").read_bytes())

        companions = (source(name) if name else None for name in (self.stations, self.realtime))
        return import_timetable(
            [source(name) for name in self.files], read_options(**self.flags), *companions
        )

    def arguments(self, bench: Bench) -> list[str]:
        """Of `railmend import`."""
        paths = {"stations": self.stations, "realtime": self.realtime}
        flags = self.flags | {flag: bench.path(f"{FOLDER}/{name}") for flag, name in paths.items() if name}
        return [str(bench.path(f"{FOLDER}/{name}")) for name in self.files] + [
            f"--{flag.replace('_', '-')}={value[0] if isinstance(value, list) else value}"
            for flag, value in flags.items()
        ]


CASES = {
    "beijing-shanghai": Case(
        ("beijing-shanghai-hsr/1111.csv", "beijing-shanghai-hsr/2222.csv"),
        _CHINA,
        "beijing-shanghai-hsr/stations-derived.csv",
    ),
    "beijing-guangzhou": Case(
        ("beijing-guangzhou-hsr/Inputdata.xlsx",),
        _CHINA | {"date": "2020-06-01"},
        "beijing-guangzhou-hsr/stations-derived.csv",
    ),
    "xian-chengdu": Case(("pyetrc/xian-chengdu-hsr-20190105.json",), {"date": "2019-01-05"}),
    "xuzhou-shanghai": Case(("pyetrc/xuzhou-shanghai-mixed-20190105.json.gz",), {"date": "2019-01-05"}),
    "dacheng-pyetrc": Case(("pyetrc/dacheng-single-track-20190125.json",), _SINGLE),
    "dacheng-qetrc": Case(("pyetrc/dacheng-single-track-qetrc.pyetgr",), _SINGLE),
    "caltrain": Case(("caltrain-2023/ct.zip",), {"date": "2023-11-07"}),
    "caltrain-realtime": Case(("caltrain-2023/ct.zip",), {}, realtime="caltrain-2023/ct-trip-updates.pb"),
    "12306": Case(("12306/train_list20250211.json",), {"date": "2025-02-11"}),
}


def with_a_delay(scenario: dict[str, Any]) -> dict[str, Any]:
    """The middle train of the list leaves its first station late. A realtime message has its own delays."""
    if "now" in scenario:
        return scenario
    trains = scenario["timetable"]["trains"]
    delay = origin_delay(trains[len(trains) // 2], DELAY_S)
    return scenario | {"disruptions": [*scenario.get("disruptions", ()), delay]}
