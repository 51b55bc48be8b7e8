"""Prints the product's figures against their targets.

Exit status: 0 no target was missed, 1 one was, 2 something could not be measured.
"""

import argparse
import math
import os
import platform
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from benchmarks.data import DEFAULT_FOLDER, Bench, CannotMeasure
from benchmarks.figures import Target

FRONTS = ("fronts_exact", "fronts_memory", "fronts_paper", "fronts_volume")
PARTS = ("scenarios", "displib", "service", "peer", *FRONTS, "ordinal", "driving", "advice", "imports")


def main(arguments: Sequence[str] | None = None) -> int:
    parts, bench = _parse(arguments)
    print(f"Python {platform.python_version()} on {platform.platform(terse=True)}, {os.cpu_count()} cores")
    targets: list[Target] = []
    unmeasured = []
    for part in parts:
        try:
            targets += import_module(f"benchmarks.{part}").measure(bench)
        except CannotMeasure as error:
            unmeasured.append(f"{part}: {error}")
    if targets:
        print("\nTargets", *targets, sep="\n")
    elif not unmeasured:
        unmeasured.append(f"No case of {', '.join(parts)} matches --only.")
    if unmeasured:
        print(*unmeasured, sep="\n", file=sys.stderr)
        return 2
    return int(any(target.met is False for target in targets))


def _parse(arguments: Sequence[str] | None) -> tuple[Sequence[str], Bench]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"{', '.join(PARTS)}, or fronts for those four; by default all",
    )
    add(
        "--data",
        type=Path,
        default=DEFAULT_FOLDER,
        metavar="DIR",
        help="holds data/ and tools/; default ../shared",
    )
    add("--seeds", type=int, default=1, metavar="N", help="run each search with seeds 0 to N-1; default 1")
    add("--time-limit", type=float, metavar="SECONDS", help="in place of each part's own")
    add("--only", action="append", default=[], metavar="TEXT", help="cases whose name has this; may repeat")
    options = parser.parse_args(arguments)
    parts = [part for name in options.parts for part in (FRONTS if name == "fronts" else [name])]
    for part in parts:
        if part not in PARTS:
            parser.error(f"there is no part {part!r}; choose from {', '.join(PARTS)}")
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    if options.time_limit is not None and not 0 < options.time_limit < math.inf:
        parser.error("--time-limit must be a number of seconds above 0")
    return parts or PARTS, Bench(options.data, options.seeds, options.time_limit, tuple(options.only))


if __name__ == "__main__":
    sys.exit(main())
