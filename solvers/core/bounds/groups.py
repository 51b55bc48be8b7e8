"""Independence detection: partitions the trains into groups, and finds each group's least cost alone.

Every train starts as its own group. Two groups whose best paths conflict are merged, if the merged group can
be solved. Small groups go first, so that the bound rises quickly. The best known solution is optimal once
every group costs no more in it than alone.
"""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from solvers.core.bounds.branching import FINISHED, MAX_TRAINS, UNFINISHED, branch, new_tree, start_search
from solvers.core.bounds.paths import STEP
from solvers.core.bounds.scans import list_conflicts, write_paths
from solvers.core.preprocessing import UNREACHABLE, Preprocessed
from solvers.core.problem import NONE, Numbers, Problem, Solution

Trains = tuple[int, ...]
Flags = NDArray[np.bool_]

_SLICE = 100_000  # work between chances to pause: a few milliseconds
_FIRST_EFFORT, _MORE_EFFORT = 100_000, 4  # work for one group; raised once nothing easier is left
_FIRST_STEPS = 32  # the first cost limit is above the lower bound by the gap divided by this
_FEW_HINDERED = 8  # up to this many, the best solution's cost is a low enough limit


class Groups:
    def __init__(self, problem: Problem, tables: Preprocessed, best: Solution) -> None:
        self._problem, self._tables = problem, tables
        lengths = np.maximum.reduceat(tables.lookaheads["steps"], problem.first_operation[:-1])
        self._first_step = np.concatenate(([0], np.cumsum(lengths))).astype(np.int32)
        self._train_of_step = np.repeat(np.arange(len(lengths)), lengths)
        self._tree = new_tree(problem, self._first_step)
        self._paths = np.zeros(len(self._train_of_step), STEP)  # from each group's best solution
        self._has_path = np.zeros(len(lengths), np.bool_)
        self._effort = _FIRST_EFFORT
        self._by_time = False  # neither way of branching suits every railway, so each retry takes the other
        self._failed: dict[Trains, int] = {}  # the effort with which each failed
        self.group_of = np.arange(len(lengths))  # by train. A group is known by its first train
        self.bounds = tables.cost_alone.copy()  # by group; 0 for a number that names none
        self.lower_bounds: dict[Trains, int] = {}  # of the groups that could not be solved
        self.best = best  # a caller may put a better one here at any time
        self._read_best()

    @property
    def work(self) -> int:
        """A deterministic measure of the time spent."""
        return int(self._tree.search.counts["work"][0])

    def tighten(self) -> Iterator[None]:
        """Raises `bounds`, yielding every few milliseconds. It ends when nothing more can be gained."""
        while (is_open := self._open_trains()).any():
            if not (joins := self._joins(is_open)):
                if self._effort not in self._failed.values():
                    return
                self._effort, self._by_time = self._effort * _MORE_EFFORT, not self._by_time
            yield
            for trains in joins:
                if (outcome := (yield from self._solve(trains))) != FINISHED:
                    self._failed[trains] = self._effort if outcome == UNFINISHED else UNREACHABLE

    def joint_solution(self) -> Solution | None:
        """The groups' own paths as one solution, not yet valued, if none of them conflict."""
        if not self._has_path.all():
            return None
        occupancy = self._tree.occupancy
        list_conflicts(self._problem, occupancy, self._first_step, self._paths, self._has_path)
        if occupancy.counts["conflicts"][0]:
            return None
        ends_before = np.concatenate(([0], np.cumsum(self._paths["operation"] == NONE)))
        steps = self._paths[ends_before[1:] == ends_before[self._first_step[self._train_of_step]]]
        steps = steps[np.argsort(steps["time"], kind="stable")]
        return Solution(steps["operation"].astype(np.int32), steps["time"].astype(np.int64), 0, 0)

    def _read_best(self) -> None:
        best = self.evaluated = self.best
        self._best_paths, costs = np.zeros_like(self._paths), np.zeros((2, len(self.bounds)), np.int64)
        self._best_paths["operation"] = NONE
        operations, times = best.operations.astype(np.int32), best.times.astype(np.int64)
        write_paths(self._problem, operations, times, self._first_step.copy(), self._best_paths, costs)
        self._costs: Numbers = costs.sum(axis=0)
        self._tree.search.preferred[:] = False
        self._tree.search.preferred[operations] = True
        self.num_hindered = int((self._costs > self._tables.cost_alone).sum())

    def _open_trains(self) -> Flags:
        """Marks the trains whose group costs more than its bound in `best`. The rest take its paths."""
        if self.evaluated is not self.best:
            self._read_best()
        gaps = -self.bounds
        np.add.at(gaps, self.group_of, self._costs)
        is_open: Flags = gaps[self.group_of] > 0
        takes_best = ~(is_open & self._has_path)[self._train_of_step]
        np.copyto(self._paths.view(np.int64), self._best_paths.view(np.int64), where=takes_best)
        self._has_path |= ~is_open
        return is_open

    def _joins(self, is_open: Flags) -> list[Trains]:
        """The merged groups to try next. No train is in two of them."""
        unsolved = [(train,) for train in np.flatnonzero(~self._has_path).tolist()]
        if singles := [single for single in unsolved if self._failed.get(single, 0) < self._effort]:
            return list(singles)
        occupancy = self._tree.occupancy
        list_conflicts(self._problem, occupancy, self._first_step, self._paths, is_open)
        conflicts = occupancy.conflicts[: occupancy.counts["conflicts"][0]]
        ours, theirs = (
            self.group_of[occupancy.uses["train"][conflicts[side]]] for side in ("first", "second")
        )
        sizes = np.bincount(self.group_of)
        is_minor = ~self._problem.resources["keeps_order"][occupancy.uses["resource"][conflicts["first"]]]
        order = np.lexsort((-conflicts["overlap"], sizes[ours] + sizes[theirs], is_minor))
        members: dict[int, list[int]] = {}
        for train, group in enumerate(self.group_of.tolist()):
            members.setdefault(group, []).append(train)
        joins = []
        for one, other in dict.fromkeys(zip(ours[order].tolist(), theirs[order].tolist(), strict=True)):
            if one != other and one in members and other in members:
                trains = tuple(sorted(members[one] + members[other]))
                if len(trains) <= MAX_TRAINS and self._failed.get(trains, 0) < self._effort:
                    joins.append(trains)
                    del members[one], members[other]
        return joins

    def _solve(self, key: Trains) -> Generator[None, None, int]:
        """Merges these trains, which are whole groups, unless solving them takes too much effort.

        The cost limit starts low and is raised in steps, as in iterative deepening. Under a high limit, a
        depth-first search would spend its time on poor solutions.
        """
        trains, until = list(key), self.work + self._effort
        lower = max(int(self.bounds[trains].sum()), self.lower_bounds.pop(key, 0))
        most = int(self._costs[trains].sum())
        is_small = self.num_hindered <= _FEW_HINDERED
        step = most - lower if is_small or len(trains) < 3 else 1 + (most - lower) // _FIRST_STEPS
        while lower < most:
            upper, outcome = most if lower + 2 * step > most else lower + step, UNFINISHED
            start_search(self._tree, trains, lower, upper, by_time=is_small and self._by_time)
            while outcome == UNFINISHED and self.work < until:
                outcome = branch(self._problem, self._tables, self._tree, _SLICE)
                yield
            if outcome != FINISHED:
                self.lower_bounds[key] = lower
                return outcome
            lower = max(lower, int(self._tree.state["best"][0]))
            if lower < upper:
                break
            step *= 2
        self.group_of[trains], self.bounds[trains], self._has_path[trains] = trains[0], 0, True
        self.bounds[trains[0]] = lower
        for train in trains:
            steps = slice(*self._first_step[train : train + 2])
            self._paths[steps] = (self._tree.paths if lower < most else self._best_paths)[steps]
        return FINISHED
