"""Writing the past down, so that no later incident or plan can change it."""

from dataclasses import replace

import numpy as np

from app.desk.day import Run
from app.desk.desk import Desk
from app.desk.naming import check_ids
from app.desk.past import Trace
from solvers.railway.forecast import settle_past
from solvers.railway.options import Options
from solvers.railway.reading import read_reported
from solvers.railway.reading.trains import EVENTS
from solvers.railway.scenario import Cancellation, Delay, Disruption, Scenario
from solvers.railway.situation import NO_TIME, NONE, Situation


def settle(desk: Desk, options: Options | None = None) -> None:
    """Check the state, and fill in what must have happened by `now`. Raises `InvalidInput`."""
    state, traces = desk.state, desk.past.load()
    check_ids(state)
    situation = read_reported(_without_actuals(desk, options or state.options))
    if state.now is None:
        return
    # At the same `now` as before, all that happened is known: only gaps before a report can be left.
    is_known = state.settled == state.now and not any(trace.reopened for trace in traces.values())
    known = _with_traces(situation, traces, state.settled)
    calls = settle_past(known, actuals_complete=state.actuals_complete or is_known).calls

    runs = desk.runs()
    fresh = (calls.fixed != known.calls.fixed).any(axis=1) | (calls.fixed_track != known.calls.fixed_track)
    for row in np.flatnonzero(fresh & (calls.fixed != NO_TIME).any(axis=1)).tolist():
        train = situation.trains[calls.train[row]]
        trace, call = desk.past.of(runs[train.id]), row - train.calls.start
        for event, time in enumerate(calls.fixed[row].tolist(), 2 * call):
            if trace.times[event] is None and time != NO_TIME:
                trace.times[event] = time
        if trace.tracks[call] is None and calls.fixed_track[row] != NONE:
            trace.tracks[call] = situation.tracks[calls.fixed_track[row]].id
    for trace in traces.values():
        trace.reopened = False
    state.settled = state.now


def estimates(desk: Desk) -> list[Delay]:
    """What a feed expects of events that are still to come."""
    runs = desk.runs()
    return [
        _delay(runs[train], event, time)
        for train, trace in sorted(desk.past.load().items())
        if train in runs
        for event, time in trace.expected.items()
        if trace.times[event] is None and time > (runs[train].planned[event] or time)
    ]


def _delay(run: Run, event: int, time: int) -> Delay:
    late = {"event": EVENTS[event % 2], "seconds": time - (run.planned[event] or 0)}
    return Delay.model_validate({"type": "delay", **run.names[event // 2], **late})


def _without_actuals(desk: Desk, options: Options) -> Scenario:
    """Thousands of actuals are slow to write and to read again, so the past joins it as arrays."""
    state, runs = desk.state, desk.runs()

    def as_it_binds(incident: Disruption) -> Disruption:
        """A cancellation that came too late gives its place to a delay of nothing."""
        run = runs.get(incident.train) if isinstance(incident, Cancellation) else None
        return _delay(run, 1, run.planned[1] or 0) if run and desk.past.has_begun(run.id) else incident

    # The open ones come first, so that a fault's pointer finds them.
    disruptions = map(as_it_binds, state.disruptions)
    return desk.day.scenario.model_copy(
        update={
            "now": None if state.now is None else desk.day.show(state.now),
            "disruptions": [*disruptions, *state.cleared, *estimates(desk)],
            "locks": state.locks,
            "plan_in_force": None if state.plan_is_timetable else desk.plan.document,
            "options": options,
        }
    )


def _with_traces(situation: Situation, traces: dict[str, Trace], settled: int | None) -> Situation:
    calls = situation.calls
    times, tracks = [NO_TIME] * calls.planned.size, [NONE] * len(calls.station)
    numbers = {(track.station, track.id): number for number, track in enumerate(situation.tracks)}
    stations = calls.station.tolist()
    waiting = []  # each train's first event that had not happened when the past was last settled
    for train in situation.trains:
        first, trace = train.calls.start, traces.get(train.id)
        upcoming = 2 * first + int(calls.planned[first, 0] == NO_TIME)
        if trace is not None:
            for event, time in enumerate(trace.times, 2 * first):
                if time is not None:
                    times[event], upcoming = time, event + 1
            for row, track in enumerate(trace.tracks, first):
                if track is not None:
                    tracks[row] = numbers[stations[row], track]
        if upcoming < 2 * train.calls.stop and not (trace and trace.reopened):
            waiting.append(upcoming)
    delayed_to = calls.delayed_to.copy().ravel()
    if settled is not None:
        # Or a blockage that is cleared, say, would let the forecast move trains that were known to stand.
        planned = calls.planned.ravel()
        overdue = [event for event in waiting if NO_TIME < planned[event] < settled]
        delayed_to[overdue] = np.maximum(delayed_to[overdue], settled)
    return replace(
        situation,
        calls=replace(
            calls,
            fixed=np.array(times, np.int64).reshape(-1, 2),
            fixed_track=np.array(tracks, np.int64),
            delayed_to=delayed_to.reshape(-1, 2),
        ),
    )
