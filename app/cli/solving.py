"""`railmend solve`"""

import json
from pathlib import Path

from pydantic import ValidationError

from app.cli import summary
from app.cli.exits import Exit, Refused
from app.cli.files import Output, name_of, read_json, refusal
from app.cli.watching import Watch
from solvers.railway.faults import InvalidInput, faults_of, printable
from solvers.railway.reading import parse_scenario
from solvers.railway.scenario import Options
from solvers.solve import NoPlan, solve


def solve_file(path: Path, output_path: Path | None, flags: dict[str, object], *, displib: bool) -> None:
    """`flags` are the options given on the command line, by their names in a scenario."""
    options = _options_of(flags)
    if displib and "objective" in flags:
        raise Refused("--objective does not go with --format displib: the problem states its own.")
    output = Output(output_path, [path])
    document = read_json(path)
    try:
        answer, text = _solve_displib(document, options) if displib else _solve_scenario(document, flags)
    except InvalidInput as error:
        raise refusal(name_of(path), error.faults) from None
    except NoPlan as error:
        raise Refused(f"{error.reason}: {printable(str(error), 2000)}", Exit.NO_PLAN) from None
    output.write(answer)
    print(text, file=output.summary_stream)
    if output_path is None:
        print("\nNothing was saved: add --output FILE for the whole result.")


def _options_of(flags: dict[str, object]) -> Options:
    try:
        return Options.model_validate(flags)
    except ValidationError as error:
        messages = "\n".join(fault.message for fault in faults_of(error, flags))
    for name in flags:
        messages = messages.replace(f"`{name}`", "--" + name.removesuffix("_s").replace("_", "-"))
    raise Refused(messages)


def _solve_scenario(document: object, flags: dict[str, object]) -> tuple[bytes, str]:
    if isinstance(document, dict):
        if "network" not in document and {"trains", "objective"} <= document.keys():
            raise Refused("This looks like a DISPLIB problem. Add --format displib.")
        own = document.get("options")
        if own is None or isinstance(own, dict):
            document["options"] = (own or {}) | flags
    scenario = parse_scenario(document)
    watch = Watch(scenario.options.time_limit_s)
    result = watch.run(lambda: solve(scenario, on_progress=watch.on_progress, should_stop=watch.should_stop))
    return result.model_dump_json().encode(), summary.of_result(result)


def _solve_displib(document: object, options: Options) -> tuple[bytes, str]:
    from app.formats.displib import solve_displib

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
    return json.dumps(solved.document).encode(), summary.of_displib(solved.value, solved.lower_bound)
