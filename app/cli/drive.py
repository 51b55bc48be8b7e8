"""The flags of `railmend drive`. It imports nothing heavy, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated

import typer


def drive(
    track: Annotated[Path, typer.Option(metavar="FILE", help="A track, in railmend's format or TTOBench's.")],
    train: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="A train, in railmend's format or ms-eetc's; or ss1_freight, high_speed or heavy_haul.",
        ),
    ],
    time: Annotated[float, typer.Option(metavar="SECONDS", help="The time budget, with any dwells.")],
    start_speed: Annotated[float, typer.Option(metavar="KMH")] = 0,
    end_speed: Annotated[float, typer.Option(metavar="KMH")] = 0,
    dwell: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Halt this long at each of the track's stops.")
    ] = None,
    closed: Annotated[
        list[str] | None,
        typer.Option(metavar="METRES:START:END", help="Do not pass here between these seconds. May repeat."),
    ] = None,
    passing: Annotated[
        list[str] | None,
        typer.Option(
            "--pass", metavar="METRES:START:END", help="Pass here between these seconds. May repeat."
        ),
    ] = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="optimal, firefly, genetic, target_speed or time_saving.")
    ] = "optimal",
    seed: Annotated[int, typer.Option(metavar="N", help="For firefly and genetic.")] = 0,
    energy_curve: Annotated[
        bool, typer.Option("--energy-curve", help="Add the least energy at other running times.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write the result; - prints it."),
    ] = None,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write an SVG picture.")
    ] = None,
) -> None:
    """Find how to drive one train over a track on the least energy. Needs no server.

    Exit status: 0 a run was found, 2 bad input, 3 no run.
    """
    from app.cli.driving import drive_files, windows_of

    flags = {
        "time_budget_s": time,
        "start_speed_kmh": start_speed,
        "end_speed_kmh": end_speed,
        "windows": windows_of("closed", closed or []) + windows_of("pass", passing or []),
        "solver": solver,
        "seed": seed,
        "energy_curve": energy_curve,
    }
    drive_files(track, train, flags, dwell, output, picture)
