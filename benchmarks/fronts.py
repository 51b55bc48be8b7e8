"""The figures of fronts: `python -m benchmarks.fronts [PART ...]`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from benchmarks.data import DEFAULT_FOLDER, Bench, CannotMeasure
from benchmarks.figures import Target

PARTS = ("exact", "memory", "paper", "volume")


def measure(bench: Bench, parts: Sequence[str] = PARTS) -> list[Target]:
    return [target for part in parts for target in import_module(f"benchmarks.fronts_{part}").measure(bench)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fronts", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="+", choices=PARTS)
    add("--data", type=Path, default=DEFAULT_FOLDER, metavar="DIR", help="holds data/; default ../shared")
    add("--time-limit", type=float, metavar="SECONDS", help="in place of each part's own")
    add("--only", action="append", default=[], metavar="TEXT", help="cases whose name has this; may repeat")
    options = parser.parse_args()
    try:
        targets = measure(Bench(options.data, 1, options.time_limit, tuple(options.only)), options.parts)
    except CannotMeasure as error:
        print(error, file=sys.stderr)
        return 2
    print("\nTargets", *targets, sep="\n")
    return int(any(target.met is False for target in targets)) if targets else 2


if __name__ == "__main__":
    sys.exit(main())
