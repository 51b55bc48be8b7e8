"""`railmend solve`"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from app.cli import summary
from app.cli.exits import Exit, Refused
from app.cli.files import Output, name_of, read_json, refusal, require_empty_folder
from app.cli.flags import as_options, refusal_of_flags
from app.cli.watching import Watch
from solvers.railway.faults import InvalidInput, printable
from solvers.railway.front import OpenFront, StoredFront
from solvers.railway.reading import parse_scenario
from solvers.railway.result import Result
from solvers.railway.scenario import Options, Scenario
from solvers.solve import NoPlan, solve, warm_up

UNSAVED = "\nNothing was saved: add --output FILE for the whole result."
_SMALL_TIMETABLE = 20  # trains; the search of so few tends to end in a proof


class Destinations(NamedTuple):
    result: Path | None
    front: Path | None
    points: Path | None  # a folder


def solve_file(path: Path, to: Destinations, flags: dict[str, object], *, displib: bool) -> None:
    """`flags` are the options given on the command line, by their names in a scenario."""
    options = as_options(flags)
    with _refusing(path):
        if displib:
            _solve_displib(path, to, options)
        else:
            _solve_scenario(path, to, options)


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise refusal(name_of(path), error.faults) from None
    except NoPlan as error:
        raise Refused(f"{error.reason}: {printable(str(error), 2000)}", Exit.NO_PLAN) from None


def _solve_scenario(path: Path, to: Destinations, options: dict[str, object]) -> None:
    places = [place.resolve() for place in to if place]
    if len(set(places)) < len(places):
        raise Refused("--output, --front-output and --points-dir must each name a place of its own.")
    output, front_output = Output(to.result, [path]), Output(to.front, [path], "--front-output")
    if to.points:
        require_empty_folder(to.points, "--points-dir")
    scenario = _read_scenario(path, options)
    if (to.front or to.points) and not scenario.options.front:
        raise Refused("There is no front to write. Name its objectives, as in --front delay,late_trains.")

    fronts: list[StoredFront] = []
    watch = Watch(scenario.options.time_limit_s)

    def search() -> Result:
        if _needs_cp_sat(scenario):  # or loading it would use up the time limit
            warm_up()
        return solve(
            scenario, on_progress=watch.on_progress, should_stop=watch.should_stop, on_front=fronts.append
        )

    result = watch.run(search)
    output.write(result.model_dump_json().encode())
    parts = [summary.of_result(result)]
    for front in fronts:
        document = front.document()
        front_output.write(document.model_dump_json().encode())
        if to.points:
            _write_points(OpenFront(front, scenario), to.points)
        parts.append(summary.of_front(document))
    stream = output.summary_stream if front_output.summary_stream is sys.stdout else sys.stderr
    print(*parts, sep="\n\n", file=stream)
    if not any(to):
        print(UNSAVED)
    if fronts and not (to.front or to.points):
        print("The front was not saved: add --front-output FILE or --points-dir DIR.", file=stream)


def _needs_cp_sat(scenario: Scenario) -> bool:
    """A large timetable seldom does, and should not wait for it."""
    options, small = scenario.options, len(scenario.timetable.trains) <= _SMALL_TIMETABLE
    return bool(options.front) or options.solver == "exact" or (options.solver == "auto" and small)


def _read_scenario(path: Path, options: dict[str, object]) -> Scenario:
    document = read_json(path)
    if isinstance(document, dict):
        if "network" not in document and {"trains", "objective"} <= document.keys():
            raise Refused("This looks like a DISPLIB problem. Add --format displib.")
        own = document.get("options")
        if own is None or isinstance(own, dict):
            document["options"] = (own or {}) | options
            if "weights" in options:
                document["options"].pop("panel", None)
    try:
        return parse_scenario(document)
    except InvalidInput as error:
        flagged = {f"/options/{name}/" for name in options}
        if of_flags := [f for f in error.faults if f"{f.pointer}/".startswith(tuple(flagged))]:
            raise refusal_of_flags(of_flags, options) from None
        raise


def _write_points(opened: OpenFront, folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise Refused(f"{name_of(folder)} could not be made: {error.strerror}.", Exit.SETUP) from None
    for point in opened.front.ids:
        Output(folder / f"{point}.json", []).write(opened.result(point).model_dump_json().encode())


def _solve_displib(path: Path, to: Destinations, given: dict[str, object]) -> None:
    from app.formats.displib import solve_displib

    if to.front or to.points or given.keys() & {"objective", "weights", "front"}:
        raise Refused(
            "--objective, --weights and fronts do not go with --format displib: the problem states its own "
            "objective."
        )
    output, options = Output(to.result, [path]), Options.model_validate(given)
    document = read_json(path)
    watch = Watch(options.time_limit_s)
    solved = watch.run(
        lambda: solve_displib(
            document,
            solver=options.solver,
            time_limit_s=options.time_limit_s,
            seed=options.seed,
            max_iterations=options.max_iterations,
            on_progress=watch.on_progress,
            should_stop=watch.should_stop,
        )
    )
    output.write(json.dumps(solved.document).encode())
    print(summary.of_displib(solved.value, solved.lower_bound), file=output.summary_stream)
    if to.result is None:
        print(UNSAVED)
