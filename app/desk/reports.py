"""Merging reports into one train's past, in whatever order they come."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from app.desk.day import Run
from app.desk.past import Trace
from solvers.railway.values import DAY_S


@dataclass
class Reports:
    """Of one train, from one batch."""

    times: dict[int, int] = field(default_factory=dict)  # by event
    tracks: dict[int, str] = field(default_factory=dict)  # by call


@dataclass
class Merged:
    trace: Trace
    taken: Reports  # those that say something new
    counts: Counter[str]  # of the new, the corrected and the ignored


class Backwards(Exception):
    """With the reports, an event would come before an earlier one of its train."""

    def __init__(self, trace: Trace, earlier: int, later: int) -> None:
        super().__init__(earlier, later)
        self.trace, self.earlier, self.later = trace, earlier, later


def drop_earlier_days(run: Run, reports: Reports) -> int:
    """A train's id recurs daily, and its last reports may come after the next timetable. Counts them."""
    stale = [event for event, time in reports.times.items() if (run.planned[event] or 0) - time > DAY_S // 2]
    for event in stale:
        del reports.times[event]
        reports.tracks.pop(event // 2, None)
    return len(stale)


def withdraw_contradicted(past: Trace, reports: Reports, as_of: int) -> int:
    """The older reports that these would put out of order, and all that was assumed after. Counts them."""
    wrong = [
        other
        for other, (known, told) in enumerate(zip(past.times, past.told, strict=True))
        if known is not None and told is not None and told <= as_of and other not in reports.times
        if any((other - event) * (known - time) < 0 for event, time in reports.times.items())
    ]
    for event in wrong:
        past.told[event] = None
        if past.told[event ^ 1] is None:
            past.tracks_told[event // 2] = None
    for event in range(min(wrong, default=len(past.times)), len(past.times)):
        if past.told[event] is None:
            past.withdraw(event)
    return len(wrong)


def merge(run: Run, past: Trace, reports: Reports, as_of: int, tolerance_s: int) -> Merged:
    """Of two reports of one thing, the one from the later batch stands. Raises `Backwards`."""
    merged = Merged(past.model_copy(deep=True), Reports(), Counter())
    trace = merged.trace
    for event, time in reports.times.items():
        if run.planned[event] is None or _newer_contradicts(past, event, time, as_of):
            merged.counts["ignored"] += 1
        elif _take(merged, trace.told, event, time == trace.times[event], as_of):
            trace.times[event] = merged.taken.times[event] = time
    for call, track in reports.tracks.items():
        if _take(merged, trace.tracks_told, call, track == trace.tracks[call], as_of):
            trace.tracks[call] = merged.taken.tracks[call] = track

    told = [(event, time) for event, time in enumerate(trace.times) if time and trace.told[event] is not None]
    for (earlier, earlier_time), (later, time) in pairwise(told):
        if time < earlier_time:
            raise Backwards(trace, earlier, later)
    _mend_assumptions(run, past, merged, tolerance_s)
    return merged


def _take(merged: Merged, told: list[int | None], place: int, is_same: bool, as_of: int) -> bool:
    before = told[place]
    told[place] = as_of if before is None else max(before, as_of)
    outcome = "new" if before is None else "ignored" if is_same or as_of < before else "corrected"
    merged.counts[outcome] += 1
    return outcome != "ignored"


def _newer_contradicts(past: Trace, event: int, time: int, as_of: int) -> bool:
    return any(
        told is not None and known is not None and told > as_of and (other - event) * (known - time) < 0
        for other, (known, told) in enumerate(zip(past.times, past.told, strict=True))
    )


def _mend_assumptions(run: Run, past: Trace, merged: Merged, tolerance_s: int) -> None:
    """Assumed times stay, unless a report shows that they cannot be right."""
    trace, taken = merged.trace, merged.taken.times
    for event, time in taken.items():
        other = event ^ 1  # a pass is one moment, whichever of its events is reported
        was_a_pass = past.times[other] is not None and past.times[other] == past.times[event]
        implied = other < event and past.times[other] is None
        if run.passes(event // 2) and trace.told[other] is None and (was_a_pass or implied):
            trace.times[other] = time

    latest, slipped = 0, False
    for event, known in enumerate(trace.times):
        if known is None:
            continue
        if trace.told[event] is not None:
            assumed = past.times[event] if event in taken else None
            latest, slipped = known, assumed is not None and known > assumed + tolerance_s
        elif known < latest or (slipped and known == past.times[event]):
            trace.withdraw(event)  # the forecast starts again from the report
            slipped = True

    following = None
    for event, known in reversed(list(enumerate(trace.times))):
        if known is not None:
            following = trace.times[event] = known if following is None else min(known, following)
