"""A scenario with its whole past stated, for a reader that makes no forecast."""

from collections import Counter
from functools import cache

import numpy as np

from solvers.railway.phrases import instant
from solvers.railway.reading import read_situation
from solvers.railway.scenario import Actual, Scenario
from solvers.railway.situation import NO_TIME, NONE


def with_past_as_actuals(scenario: Scenario) -> Scenario:
    """The same situation, with every fixed event and track listed as an actual."""
    if scenario.now is None:
        return scenario
    situation = read_situation(scenario)
    calls = situation.calls
    show = cache(lambda time: instant(time, situation.zone).isoformat())
    rows = np.flatnonzero((calls.fixed != NO_TIME).any(axis=1))
    columns = (
        column[rows].tolist() for column in (calls.train, calls.station, calls.fixed, calls.fixed_track)
    )
    visits, actuals = Counter[tuple[int, int]](), []
    for train, station, times, track in zip(*columns, strict=True):
        visits[train, station] += 1  # a train's fixed calls are its first ones
        fields: dict[str, object] = {
            "train": situation.trains[train].id,
            "station": situation.stations[station].id,
        }
        if visits[train, station] > 1:
            fields["visit"] = visits[train, station]
        for name, time in zip(("arrival", "departure"), times, strict=True):
            if time != NO_TIME:
                fields[name] = show(time)
        if track != NONE:
            fields["track"] = situation.tracks[track].id
        actuals.append(Actual.model_validate(fields))
    # A report of a track alone fixes nothing, but it does keep a cancelled train running.
    begun = {actual.train for actual in actuals}
    actuals += [actual for actual in scenario.actuals if actual.train not in begun]
    return scenario.model_copy(update={"actuals": actuals, "actuals_complete": True})
