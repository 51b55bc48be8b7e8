"""Finished runs, kept in a file so that a benchmark can resume and its parts can share them."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.data import Bench
from benchmarks.figures import INVALID

_ROOT = Path(__file__).resolve().parents[1]
_MEASURED_CODE = ("solvers/**/*.py", "app/formats/displib/*.py")


class Run(NamedTuple):
    value: float = INVALID  # as the outside checker finds it
    lower_bound: float = 0
    wall_s: float = 0  # from decoded JSON to the checked result
    ended: str = ""  # or why there is no valid plan
    search_s: float = 0
    trace: tuple[tuple[float, float], ...] = ()  # seconds of search, and each better value held by then


@cache
def code_digest() -> str:
    sources = sorted(path for pattern in _MEASURED_CODE for path in _ROOT.glob(pattern))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


def look_up(bench: Bench, key: str) -> Run | None:
    """The latest such run of today's code; failing that and if asked, of any code."""
    path, rows = bench.results / "runs.jsonl", list[dict[str, Any]]()
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        with suppress(ValueError):  # an interrupted run may have left half a line
            if key in line and (row := json.loads(line))["key"] == key and row["data"] == str(bench.folder):
                rows.append(row)
    fresh = [row for row in rows if row["code"] == code_digest()]
    if not fresh and rows and bench.takes_stale:
        bench.stale_keys.add(key)
        fresh = rows
    return Run(**fresh[-1]["run"]) if fresh else None


def kept(bench: Bench, key: str, make: Callable[[], Run]) -> Run:
    if (run := look_up(bench, key)) is None:
        code, run = code_digest(), make()
        bench.results.mkdir(parents=True, exist_ok=True)
        with (bench.results / "runs.jsonl").open("a", encoding="utf-8") as file:
            row = {"key": key, "code": code, "data": str(bench.folder), "run": run._asdict()}
            file.write("\n" + json.dumps(row))
    return run
