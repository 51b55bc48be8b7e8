"""The rules that nobody stated, as far as the timetable shows them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low
from typing import Any

from app.formats.timetables.building.layout import Layout
from app.formats.timetables.building.least_times import seconds_of
from app.formats.timetables.building.model import Call, Train, runs_of
from app.formats.timetables.building.serving import BOTH, directions_of
from app.formats.timetables.draft import Draft, Hop
from app.formats.timetables.report import Notes, counted
from solvers.railway.rules import DEFAULTS

# Trains that are planned closer than this are in conflict, and show nothing about the rule.
LEAST_HEADWAY_S = 60
LEAST_CLEAR_S = 30
USUAL_CROSSING_S = 180
_MOST_EXTRA_S = 300
_KEYS = (
    "pass_pass",
    "pass_stand",
    "stand_pass",
    "stand_stand",
)  # by whether the leader, then the other, stands

_Run = tuple[Train, Call, Call]


class Estimates:
    """Rules for the network, and for the places where the timetable is tighter than elsewhere."""

    def __init__(self, stated: dict[str, Any], notes: Notes) -> None:
        self._stated, self._notes = stated, notes
        self.network: dict[str, Any] = {}
        self.segments: dict[Hop, dict[str, Any]] = defaultdict(dict)
        self.stations: dict[str, dict[str, Any]] = defaultdict(dict)
        self.names: list[str] = []

    def note(self, name: str, text: str) -> None:
        self.names.append(name)
        self._notes.add("estimated", name, f"{name} {text}.")

    def extras_s(self, trains: Sequence[Train], draft: Draft) -> tuple[int, int]:
        """What it takes to start and to stop: from running-time tables, or from runs with and without."""
        extras = []
        for end, name in enumerate(("start_extra_s", "stop_extra_s")):
            tabled = [run[1 + end] for ruler in draft.rulers.values() for run in ruler.values()]
            if name in self._stated:
                extras.append(seconds_of(self._stated[name]))
                continue
            samples = tabled or _extra_samples(trains, end)
            extras.append(min(max(median_low(samples or [0]), 0), _MOST_EXTRA_S))
            if extras[-1]:
                self.network[name] = extras[-1]
                source = (
                    "the running-time tables" if tabled else "runs with a stand and without, over one segment"
                )
                self.note(name, f"{extras[-1]}: the median of {source}")
        return extras[0], extras[1]

    def separation(self, trains: Sequence[Train], layout: Layout) -> None:
        runs: dict[Hop, list[_Run]] = defaultdict(list)
        for run in runs_of(trains):
            runs[run[1].station, run[2].station].append(run)
        for on_it in runs.values():
            on_it.sort(key=lambda run: (run[1].ends, run[2].begins))
        for end, name in enumerate(("departure_headway_s", "arrival_headway_s")):
            if name not in self._stated:
                self._headway(name, end, runs, layout)
        if "crossing_s" not in self._stated:
            self._crossing(runs, layout)
        if "track_clear_s" not in self._stated:
            self._track_clear(trains, layout)

    def _headway(self, name: str, end: int, runs: dict[Hop, list[_Run]], layout: Layout) -> None:
        usual: int = DEFAULTS[name]
        given: list[list[int]] = [[] for _ in _KEYS]
        least: dict[Hop, list[int]] = defaultdict(lambda: [usual] * len(_KEYS))
        for hop, on_it in runs.items():
            calls = [run[2] if end else run[1] for run in on_it]
            times, stands = [c.begins if end else c.ends for c in calls], [call.stands for call in calls]
            for i in range(len(calls)):
                for j in range(i + 1, min(i + 4, len(calls))):  # a headway binds more than neighbours
                    gap, key = times[j] - times[i], 2 * stands[i] + stands[j]
                    if (
                        gap >= LEAST_HEADWAY_S
                        and j == i + 1
                        and not (calls[i].interpolated or calls[j].interpolated)
                    ):
                        given[key].append(gap)
                    if gap >= usual:
                        break
                    if gap >= LEAST_HEADWAY_S:
                        own = least[layout.segment(*hop) or hop]
                        own[key] = min(own[key], gap)
        # The tightest hundredth is left to its own segments, so that it does not loosen the whole line.
        network = [min(usual, sorted(gaps)[len(gaps) // 100]) if gaps else usual for gaps in given]
        tighter = {
            hop: own for hop, gaps in least.items() if (own := list(map(min, gaps, network))) != network
        }
        self.network[name] = _headway_rule(network)
        for hop, own in tighter.items():
            self.segments[hop][name] = _headway_rule(own)
        text = ", ".join(f"{key} {gap}" for key, gap in zip(_KEYS, network, strict=True))
        text = f"{network[0] if len(set(network)) == 1 else text}: "
        if num_gaps := sum(map(len, given)):
            text += f"what 99% of {counted(num_gaps, 'gap')} keep to, and at most the usual {usual}"
        else:
            text += "the usual, since the files give no gap between two trains"
        if tighter:
            text += f"; less on {counted(len(tighter), 'segment')}, down to {min(map(min, tighter.values()))}"
        self.note(name, text)

    def _crossing(self, runs: dict[Hop, list[_Run]], layout: Layout) -> None:
        gaps = []
        for a, b in layout.single:
            both = sorted([*runs.get((a, b), ()), *runs.get((b, a), ())], key=lambda run: run[1].ends)
            gaps += [
                then[1].ends - first[2].begins
                for first, then in pairwise(both)
                if first[1].station != then[1].station and first[0] is not then[0]
            ]
        if gaps := [max(gap, 1) for gap in gaps if gap >= 0]:
            self.network["crossing_s"] = min(*gaps, USUAL_CROSSING_S)
            self.note(
                "crossing_s",
                f"{min(*gaps, USUAL_CROSSING_S)}: the least planned, and at most {USUAL_CROSSING_S}",
            )

    def _track_clear(self, trains: Sequence[Train], layout: Layout) -> None:
        usual: int = DEFAULTS["track_clear_s"]
        users: dict[tuple[str, frozenset[str]], list[Call]] = defaultdict(
            list
        )  # by station and its usable tracks
        for train in trains:
            for call, directions in directions_of(train, layout):
                if tracks := layout.stations[call.station].tracks:
                    usable = [t["id"] for t in tracks if directions <= set(t.get("directions", BOTH))]
                    for group in {
                        frozenset(usable),
                        frozenset(usable if call.track is None else [call.track]),
                    }:
                        users[call.station, group].append(call)
        for (station, group), calls in users.items():
            # With n tracks, a call needs the one that the nth call before it to end has left.
            begins, ends = sorted(call.begins for call in calls), sorted(call.ends for call in calls)
            gaps = [
                gap
                for a, b in zip(ends, begins[len(group) :], strict=False)
                if (gap := b - a) >= LEAST_CLEAR_S
            ]
            if gaps and min(gaps) < self.stations[station].get("track_clear_s", usual):
                self.stations[station]["track_clear_s"] = min(gaps)
        if least := [rules["track_clear_s"] for rules in self.stations.values() if rules]:
            text = f"less than the usual {usual} at {counted(len(least), 'station')}, down to {min(least)}"
            self.note("track_clear_s", f"{text}: the most that leaves room for the planned calls")


def _headway_rule(values: list[int]) -> int | dict[str, int]:
    return values[0] if len(set(values)) == 1 else dict(zip(_KEYS, values, strict=True))


def _extra_samples(trains: Sequence[Train], end: int) -> list[int]:
    """For each segment and category, how much longer the runs take that stand at this end alone."""
    runs: dict[tuple[object, ...], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for train, a, b in runs_of(trains):
        this, other = (b, a) if end else (a, b)
        if not (a.interpolated or b.interpolated or other.stands):
            runs[a.station, b.station, train.source.fields.get("category")][this.stands].append(
                b.begins - a.ends
            )
    samples = [median_low(stood) - median_low(passed) for passed, stood in runs.values() if passed and stood]
    return samples if len(samples) >= 3 else []
