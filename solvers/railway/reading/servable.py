"""Refuses the calls that no waiting can mend: those that a station cannot serve at any time."""

import numpy as np

from solvers.railway.reading.findings import Findings
from solvers.railway.reading.network import STATIONS, NetworkIndex
from solvers.railway.reading.trains import TrainIndex
from solvers.railway.situation import NO_TIME, NONE, Station, Track, Train


def check_servable(network: NetworkIndex, trains: TrainIndex, findings: Findings) -> None:
    calls = trains.calls
    at_an_end = (calls.planned == NO_TIME).any(axis=1)
    must_stand = calls.stop | at_an_end
    passenger = np.array([train.passenger for train in trains.trains], np.bool_)[calls.train]
    lengths, length = np.unique([train.length_m for train in trains.trains], return_inverse=True)

    # Calls that ask the same of the same station get one verdict.
    demand = calls.station * len(lengths) + length[calls.train]
    for flag in (*calls.direction.T, must_stand, calls.stop & passenger):
        demand = demand * 2 + flag
    rows = np.flatnonzero((calls.station != NONE) & (calls.direction != NONE).all(axis=1))
    _, samples, kind = np.unique(demand[rows], return_index=True, return_inverse=True)
    causes = [
        _cause(
            network.stations[calls.station[row]],
            network.tracks,
            trains.trains[calls.train[row]],
            set(calls.direction[row].tolist()),
            stop=bool(calls.stop[row]),
            must_stand=bool(must_stand[row]),
        )
        for row in rows[samples].tolist()
    ]
    refused = np.array([cause is not None for cause in causes], np.bool_)[kind]
    for row, cause in zip(rows[refused].tolist(), kind[refused].tolist(), strict=True):
        path = trains.path(row)
        given = [path, (*path[:-2], "passenger"), (*STATIONS, int(calls.station[row]))]
        findings.add(path, f"{trains.who(row)}: {causes[cause]}.", given=given)


def _cause(
    station: Station, tracks: list[Track], train: Train, directions: set[int], *, stop: bool, must_stand: bool
) -> str | None:
    if must_stand and not station.can_stop:
        return (
            "it must stand here (it stops, starts, ends or reverses), but the station's `can_stop` is false"
        )
    if not station.tracks:
        return None
    way = "both directions" if len(directions) == 2 else f"the {('down', 'up')[min(directions)]} direction"
    usable = [tracks[track] for track in station.tracks if directions <= tracks[track].directions]
    if not usable:
        return f"no track suits it, as none allows {way}"
    if not must_stand and any(track.through for track in usable):
        return None
    if not station.can_stop:
        return f"no track suits it, as none for {way} is `through`, and the station's `can_stop` is false"
    if stop and train.passenger:
        usable = [track for track in usable if track.platform]
        if not usable:
            return f"no track suits a passenger stop, as none for {way} has a platform"
    longest = max(track.length_m for track in usable)
    if train.length_m > longest:
        return (
            f"no track suits it, as it is {train.length_m:g} m long, "
            f"and the longest that it could stand on is {longest:g} m"
        )
    return None
