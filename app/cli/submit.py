"""`railmend submit`: its flags."""

from typing import Annotated

import typer

from app.cli import solve_flags as flag


def submit(
    file: flag.ScenarioFile,
    url: Annotated[str, typer.Option("--url", metavar="URL", help="The service.")] = "http://127.0.0.1:8000",
    output: flag.ResultFile = None,
    time_limit: flag.TimeLimit = None,
    solver: flag.Solver = None,
    objective: flag.Objective = None,
    weights: flag.Weights = None,
    front: flag.FrontNames = None,
    front_output: flag.FrontFile = None,
    points_dir: flag.PointsDir = None,
    seed: flag.Seed = None,
    max_iterations: flag.MaxIterations = None,
    retry_for: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="How long to keep trying a service that is away or busy. Default: 300, or 5 until it has "
            "first answered.",
        ),
    ] = None,
) -> None:
    """Have a running service solve a scenario, and save the result as `solve` does.

    The API key comes from RAILMEND_API_KEY. Ctrl-C stops the search and keeps the best plan.

    Exit status: 0 a plan was found, 2 bad input, 3 no plan, 4 the service is away or refuses the key.
    """
    flags = flag.given_flags(locals())

    from app.cli.saving import Destinations
    from app.cli.submit_job import submit_file

    submit_file(file, Destinations(output, front_output, points_dir), flags, url, retry_for)
