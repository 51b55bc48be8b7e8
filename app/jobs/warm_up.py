"""What a worker does at its start, so that its first job is as quick as later ones."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from app.runtime.memory import prefault, tune_garbage_collector, use_single_heap

NICENESS = 5


def compile_in_parallel() -> None:
    """Loads the search's kernels. Where they must be compiled, three processes share all the kernels."""
    import solvers.core.warm_up as core
    import solvers.driving.drive
    from app.runtime.compiling import compiling_beside

    with compiling_beside([core.load_recovery], [core.load_bounds, solvers.driving.drive.warm_up]):
        core.load_search()


def warm_up() -> None:
    """Compiles or loads the kernels of every kind of job."""
    import solvers.driving.drive
    import solvers.solve

    compile_in_parallel()
    solvers.solve.warm_up()
    solvers.driving.drive.warm_up()
    _solve_examples()


def prepare() -> None:
    """Loads the solvers, and tunes the process's memory and threads for low latency."""
    use_single_heap()
    warm_up()
    tune_garbage_collector()
    prefault(heap_mb=48, objects_mb=16)
    # Storing a plan takes the GIL dozens of times, and by default would wait 5 ms for the search each time.
    sys.setswitchinterval(0.0005)


def lower_priority() -> None:
    """Let the API have the processor first, and have the worker killed first if memory runs out."""
    os.nice(NICENESS)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("500")


def _solve_examples() -> None:
    """Solves each example briefly, so that no real job waits for a lazy import or an uncompiled kernel."""
    from app.examples import EXAMPLES
    from solvers.railway.reading import parse_scenario
    from solvers.solve import solve

    for example in EXAMPLES:
        options = example.scenario.get("options", {}) | {"max_iterations": 10, "time_limit_s": 60}
        solve(parse_scenario(example.scenario | {"options": options})).model_dump_json()
