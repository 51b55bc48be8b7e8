"""The rules of the open line: R3, R5 to R7, and R12's blockages and speed restrictions."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solvers.railway.checker.findings import Findings, Kind, found, too_soon
from solvers.railway.checker.traffic import OFF, Traffic, close_pairs, seconds
from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, Blockage, Flags, Ints, SpeedRestriction

TOO_FAST = Kind("R3", "segment", "{train} runs {place} in {has} from {entry}, and needs {needs}.")
TOO_FAST_DISRUPTED = Kind("R3", "segment", TOO_FAST.text[:-1] + " because of a disruption.")
TOO_SLOW = Kind("R3", "segment", "{train} takes {short} longer over {place} than the {needs} allowed.")
BLOCKED = Kind("R12", "segment", "{train} enters {place} at {entry}, and runs into a blockage.")
CAUGHT = Kind(
    "R12", "segment", "{train} leaves {place} at {start}; a speed restriction holds it until {end}."
)
ENTRIES = Kind(
    "R5", "segment", "{train} enters {place} at {end}, {has} after {other}; the headway is {needs}."
)
EXITS = Kind("R5", "segment", "{train} leaves {place} at {end}, {has} after {other}; the headway is {needs}.")
PASSES = Kind(
    "R5", "segment", "{train} enters {place} at {entry} behind {other}, and overtakes it on the open line."
)
FOLLOWS = Kind(
    "R6", "segment", "{train} enters {place} at {entry}, {short} before the block is clear of {other}."
)
OPPOSES = Kind(
    "R7",
    "segment",
    "{train} enters the single line {place} at {entry}, {short} before it is clear of {other}.",
)


class Runs:
    """Arrays with a row for each run."""

    def __init__(self, traffic: Traffic) -> None:
        self.situation, calls = traffic.situation, traffic.calls
        self.call = call = traffic.runs
        self.train, self.segment = calls.train[call], calls.segment[call]
        self.direction = calls.direction[call, ARRIVAL]
        single = np.array([s.single for s in self.situation.segments], dtype=bool)[self.segment]
        self.line: Ints = 2 * self.segment + np.where(single, 0, self.direction)  # one track of a segment
        self.entry, self.exit = traffic.times[call - 1, DEPARTURE], traffic.times[call, ARRIVAL]
        self.entered, self.left = traffic.fixed[call - 1, DEPARTURE], traffic.fixed[call, ARRIVAL]
        self.fixed_entry = calls.fixed[call - 1, DEPARTURE]
        self.stood, self.stands = traffic.stands[call - 1].astype(int), traffic.stands[call].astype(int)
        rank = 2 * np.array([t.headway_class for t in self.situation.trains], dtype=np.int64)[self.train]
        self._kinds = rank + self.stood, rank + self.stands  # by end of the segment, as headways go by
        self.planned_s = calls.planned[call, ARRIVAL] - calls.planned[call - 1, DEPARTURE]
        self.min_run_s = calls.min_run_s[call]

    @cached_property
    def headway_s(self) -> Ints:
        """By segment, end (entry, exit), leader and follower."""
        tables = [(s.departure_headway_s, s.arrival_headway_s) for s in self.situation.segments]
        return np.array(tables or np.zeros((0, 2, 2, 2)), dtype=np.int64)

    def headways(self, a: Ints, b: Ints) -> tuple[Ints, Ints]:
        """What the runs `b` must keep behind the runs `a`, on entry and on exit."""
        entering, leaving = self._kinds
        return (
            self.headway_s[self.segment[a], 0, entering[a], entering[b]],
            self.headway_s[self.segment[a], 1, leaving[a], leaving[b]],
        )

    def over(self, disruption: Blockage | SpeedRestriction) -> Flags:
        """The runs, not yet over, on a disruption's segment and in its directions."""
        on_it: Flags = (self.segment == disruption.segment) & ~self.left
        return on_it & np.isin(self.direction, list(disruption.directions))

    def meets(self, disruption: Blockage | SpeedRestriction) -> Flags:
        during = (self.entry < disruption.end) & (self.exit > disruption.start)
        return np.asarray(self.over(disruption) & ~self.entered & during)


def least_runs(runs: Runs) -> tuple[Ints, Flags]:
    """R3's least run, and whether a disruption lengthens it."""
    situation = runs.situation
    least_s = runs.min_run_s.copy()
    for restriction in situation.restrictions:
        least_s = np.where(runs.meets(restriction), np.maximum(least_s, restriction.run_s), least_s)
    for blockage in situation.blockages:
        inside = runs.over(blockage) & runs.entered & (runs.fixed_entry < blockage.end)
        least_s[inside & np.isin(runs.train, list(blockage.held))] += blockage.end - blockage.start
    disrupted = least_s > runs.min_run_s
    least_s += runs.stood * seconds(t.start_extra_s for t in situation.trains)[runs.train]
    least_s += runs.stands * seconds(t.stop_extra_s for t in situation.trains)[runs.train]
    return least_s, disrupted


def caught_until(runs: Runs, restriction: SpeedRestriction) -> Ints:
    """The earliest exit of each run that the restriction finds under way; `NO_TIME` for the rest."""
    caught = runs.over(restriction) & runs.entered & (runs.fixed_entry + runs.planned_s > restriction.start)
    entry, planned_s = runs.fixed_entry[caught], runs.planned_s[caught]
    since = np.maximum(entry, restriction.start)
    slow_s = -(-(entry + planned_s - since) * restriction.run_s // np.maximum(planned_s, 1))  # rounded up
    until: Ints = np.full_like(runs.exit, NO_TIME)
    until[caught] = np.minimum(restriction.end, since + slow_s)
    return until


def running_times(runs: Runs) -> Iterator[Findings]:
    situation = runs.situation
    least_s, disrupted = least_runs(runs)
    for kind, binds in (TOO_FAST, ~disrupted), (TOO_FAST_DISRUPTED, disrupted):
        yield from too_soon(kind, binds & ~runs.left, runs.call, runs.entry, runs.exit, least_s)

    extra_s = seconds(s.max_extra_run_s for s in situation.segments)[runs.segment]
    most_s = np.maximum(least_s, runs.planned_s) + extra_s
    over_s = runs.exit - runs.entry - most_s
    slow = (extra_s != OFF) & ~runs.entered & (over_s > 0)
    yield from found(TOO_SLOW, slow, runs.call, (runs.entry, runs.exit), short_s=over_s, needs_s=most_s)


def disruptions(runs: Runs) -> Iterator[Findings]:
    for blockage in runs.situation.blockages:
        inside = np.maximum(runs.entry, blockage.start), np.minimum(runs.exit, blockage.end)
        yield from found(BLOCKED, runs.meets(blockage), runs.call, inside, short_s=blockage.end - runs.entry)
    for restriction in runs.situation.restrictions:
        leaves, until = runs.exit, caught_until(runs, restriction)
        yield from found(CAUGHT, leaves < until, runs.call, (leaves, until), short_s=until - leaves)


def separation(runs: Runs) -> Iterator[Findings]:
    """R5 to R7, between every two runs on a segment. Its rules hold back the one that entered later."""
    segments = runs.situation.segments
    following_s, crossing_s = (
        seconds(s.following_s for s in segments),
        seconds(s.crossing_s for s in segments),
    )
    reach_s = np.max([runs.headway_s.max((1, 2, 3)), following_s, crossing_s], axis=0)
    until = np.maximum(runs.entry, runs.exit) + reach_s[runs.segment]

    for a, b in close_pairs(runs.line, runs.entry, until, ties=(~runs.entered, runs.exit)):
        segment, ahead, call = runs.segment[a], runs.call[a], runs.call[b]
        two = runs.train[a] != runs.train[b]
        same_way = runs.direction[a] == runs.direction[b]
        enters, leaves = two & ~runs.entered[b], two & ~runs.left[b] & same_way
        in_order = runs.exit[b] >= runs.exit[a]
        entry_s, exit_s = runs.headways(a, b)
        entries = runs.entry[a], runs.entry[b], entry_s
        exits = runs.exit[a], runs.exit[b], exit_s
        turns = runs.exit[a], runs.entry[b]
        for kind, binds, gap in (
            (ENTRIES, enters & same_way, entries),
            (EXITS, leaves & in_order, exits),
            (PASSES, leaves & ~in_order, exits),
            (FOLLOWS, enters & same_way & (following_s[segment] != OFF), (*turns, following_s[segment])),
            (OPPOSES, enters & ~same_way, (*turns, crossing_s[segment])),
        ):
            yield from too_soon(kind, binds, call, *gap, ahead=ahead)
