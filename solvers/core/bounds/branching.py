"""The high level of conflict-based search: the least cost of a few trains, by depth-first branching.

Each train takes its cheapest path. Where two paths conflict, each of two branches forbids the conflict to one
of the trains (Sharon et al., 2015). One branch also requires the other train to stay where it is, so that the
branches share no solution (disjoint splitting: Li et al., 2019).

The result is only a lower bound, since here a ring of three trains or more may move up within one second,
reversals of the planned order cost nothing, and no lag applies between two parts of one train. Two trains may
also swap places where an operation takes no time.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.bounds.conflicts import Occupancy, add_path, clear, new_occupancy, write_constraints
from solvers.core.bounds.constraints import (
    CONSTRAINT,
    INFINITY,
    INSIDE,
    MAX_DURATION,
    find_visit,
    max_duration,
)
from solvers.core.bounds.paths import STEP, PathSearch, cheapest_path, new_path_search, write_path
from solvers.core.preprocessing import Preprocessed
from solvers.core.problem import NONE, Indices, Problem, Record, Records, record
from solvers.jit import inlined, kernel, spliced

MAX_TRAINS, _MAX_DEPTH = 48, 300
UNFINISHED, FINISHED, TOO_LARGE = 0, 1, 2

_MEMBER = record(
    ("cost", np.int64),
    ("version", np.int64),  # changes with its constraints
    ("train", np.int32),
    ("last_constraint", np.int32),
    ("steps_from", np.int32),
    ("steps_to", np.int32),
)
# One way to resolve a conflict: `member` gives way, and its cost rises by `loss`.
_BRANCH = record(("loss", np.int64), ("version", np.int64), ("member", np.int32))
_NODE = record(("cost", np.int64), ("constraints", np.int32), ("steps", np.int32), ("tried", np.int32))
_STATE = record(
    ("lower", np.int64),  # a known lower bound; reaching it ends the search
    ("best", np.int64),
    ("versions", np.int64),
    ("size", np.int32),
    ("depth", np.int32),  # `NONE` before the search has begun
    ("by_time", np.bool_),
)


class Tree(NamedTuple):
    """The state of the depth-first search, kept in arrays so that it can be paused."""

    state: Records  # one row
    members: Records  # by depth, then member
    nodes: Records  # by depth
    branches: Records  # by depth: the two branches, the cheaper first
    branch_constraints: Records
    options: Records  # [a, b]: the branch in which a gives way to b; cached until either changes
    option_constraints: Records
    paired: Records  # by member
    steps: Records  # the paths of the nodes from the root to the current one
    first_step: Indices  # by train, in `paths`
    paths: Records  # each train's path in the best solution of its group; `NONE` after its end
    search: PathSearch
    occupancy: Occupancy


def new_tree(problem: Problem, first_step: Indices) -> Tree:
    pairs = (MAX_TRAINS, MAX_TRAINS)
    return Tree(
        state=np.zeros(1, _STATE),
        members=np.zeros((_MAX_DEPTH, MAX_TRAINS), _MEMBER),
        nodes=np.zeros(_MAX_DEPTH, _NODE),
        branches=np.zeros((_MAX_DEPTH, 2), _BRANCH),
        branch_constraints=np.zeros((_MAX_DEPTH, 2), CONSTRAINT),
        options=np.zeros(pairs, _BRANCH),
        option_constraints=np.zeros(pairs, CONSTRAINT),
        paired=np.zeros(MAX_TRAINS, np.bool_),
        steps=np.zeros((_MAX_DEPTH + MAX_TRAINS) * int(np.diff(first_step).max()), STEP),
        first_step=first_step,
        paths=np.zeros(first_step[-1], STEP),
        search=new_path_search(problem),
        occupancy=new_occupancy(problem, int(first_step[-1])),
    )


def start_search(tree: Tree, trains: list[int], lower: int, upper: int, by_time: bool) -> None:
    """Sets up a search for the least cost of these trains, which lies between `lower` and `upper`.

    With `by_time`, a pair's earliest conflict is branched on, which is faster where slack hides the cost of
    conflicts. Otherwise the longest overlap is, which raises the cost faster in a queue.
    """
    state = tree.state[0]
    state["by_time"] = by_time
    state["lower"], state["best"], state["size"], state["depth"] = lower, upper, len(trains), NONE
    tree.members["train"][0, : len(trains)] = trains
    tree.search.counts["overflowed"] = False


@kernel
def branch(problem: Problem, tables: Preprocessed, tree: Tree, work: int) -> int:
    """Searches for about that much work. Once `FINISHED`, the state's `best` is the least cost."""
    state, counts = tree.state[0], tree.search.counts[0]
    until = counts.work + work
    while counts.work < until:
        if state.depth == NONE:
            state.depth, is_open = 0, _begin(problem, tables, tree)
        elif tree.nodes[state.depth].tried < 2:
            is_open = _descend(problem, tables, tree)
        elif state.depth == 0:
            return FINISHED
        else:
            state.depth -= 1
            continue
        tree.nodes[state.depth].tried = 0 if is_open and _choose_conflict(problem, tables, tree) else 2
        if counts.overflowed or state.depth + 1 == len(tree.nodes):
            return TOO_LARGE
        if state.best <= state.lower:
            return FINISHED
    return UNFINISHED


@spliced
def _begin(problem: Problem, tables: Preprocessed, tree: Tree) -> bool:
    node, is_open = tree.nodes[0], True
    node.cost = node.constraints = node.steps = 0
    for number in range(tree.state[0].size):
        member = tree.members[0, number]
        member.cost, member.last_constraint = 0, NONE
        is_open = is_open and _replan(problem, tables, tree, node, member)
    return is_open


@spliced
def _descend(problem: Problem, tables: Preprocessed, tree: Tree) -> bool:
    """Takes the node's next branch. False if that cannot beat the best."""
    state = tree.state[0]
    above = state.depth
    side = tree.nodes[above].tried
    tree.nodes[above].tried += 1
    state.depth += 1
    tree.nodes[state.depth] = tree.nodes[above]
    node, members, option = tree.nodes[state.depth], tree.members[state.depth], tree.branches[above, side]
    if node.cost + option.loss >= state.best:
        return False
    for number in range(state.size):
        members[number] = tree.members[above, number]
    if side == 0 and node.cost + tree.branches[above, 1].loss < state.best:
        tree.search.constraints[node.constraints] = tree.branch_constraints[above, 1]
        tree.search.constraints[node.constraints].sense = INSIDE
        _impose(tree, node, members[tree.branches[above, 1].member])
    tree.search.constraints[node.constraints] = tree.branch_constraints[above, side]
    _impose(tree, node, members[option.member])
    return _replan(problem, tables, tree, node, members[option.member])


@inlined
def _impose(tree: Tree, node: Record, member: Record) -> None:
    """Attaches to the member the constraint that has just been written at `node.constraints`."""
    tree.search.constraints[node.constraints].previous = member.last_constraint
    member.last_constraint = node.constraints
    node.constraints += 1
    tree.state[0].versions += 1
    member.version = tree.state[0].versions


@spliced
def _replan(problem: Problem, tables: Preprocessed, tree: Tree, node: Record, member: Record) -> bool:
    """Finds the member's cheapest path. False if the node then cannot beat the best."""
    state, search = tree.state[0], tree.search
    node.cost -= member.cost
    state.versions += 1
    member.version, member.steps_from = state.versions, node.steps
    while True:
        member.cost = cheapest_path(
            problem, tables, search, member.train, member.last_constraint, state.best - node.cost
        )
        if node.constraints + 4 > len(search.constraints):
            search.counts[0].overflowed = True
        if node.cost + member.cost >= state.best or search.counts[0].overflowed:
            return False
        member.steps_to = write_path(search, tree.steps, node.steps)
        if not _limit_duration(problem, tree.steps, member, search.constraints[node.constraints]):
            node.cost, node.steps = node.cost + member.cost, member.steps_to
            return True
        _impose(tree, node, member)


@inlined
def _limit_duration(problem: Problem, steps: Records, member: Record, constraint: Record) -> bool:
    """Writes a constraint if the path exceeds a maximum duration. It always holds, so needs no branch."""
    for index in range(member.steps_to - 2, member.steps_from - 1, -1):
        operation, end = problem.operations[steps[index].operation], steps[index + 1].time
        if end - steps[index].time > max_duration(problem, operation):
            constraint.sense, constraint.since = MAX_DURATION, end
            has_needs = operation.needs_from < operation.needs_to
            constraint.resource = problem.needs[operation.needs_to - 1].resource if has_needs else NONE
            find_visit(problem, steps[index].operation, constraint)
            return True
    return False


@spliced
def _choose_conflict(problem: Problem, tables: Preprocessed, tree: Tree) -> bool:
    """Picks the conflict whose branches cost most. False if there is none, or the node is pruned."""
    state = tree.state[0]
    members, room = tree.members[state.depth], state.best - tree.nodes[state.depth].cost
    cheap, costly, highest = NONE, NONE, -1.0
    for a in range(state.size):
        for b in range(a):
            ours, theirs = tree.options[a, b], tree.options[b, a]
            if ours.version != members[a].version or theirs.version != members[b].version:
                _evaluate_pair(problem, tables, tree, a, b, room)
            if ours.loss == NONE:
                continue
            least, most = min(ours.loss, theirs.loss), max(ours.loss, theirs.loss)
            if least >= room:
                return False
            merit = (least / room + 0.01) * (min(most, room) / room + 0.01) + (1.0 if most >= room else 0.0)
            if merit > highest:
                highest = merit
                cheap, costly = (a, b) if ours.loss <= theirs.loss else (b, a)
    if cheap == NONE:
        _keep_paths(tree)
        return False
    tree.branches[state.depth, 0] = tree.options[cheap, costly]
    tree.branches[state.depth, 1] = tree.options[costly, cheap]
    tree.branch_constraints[state.depth, 0] = tree.option_constraints[cheap, costly]
    tree.branch_constraints[state.depth, 1] = tree.option_constraints[costly, cheap]
    return bool(_matching_bound(tree) < room)


@spliced
def _evaluate_pair(problem: Problem, tables: Preprocessed, tree: Tree, a: int, b: int, room: int) -> None:
    """Picks a conflict between two members, and finds what each would lose by giving way."""
    depth, occupancy, search = tree.state[0].depth, tree.occupancy, tree.search
    members = tree.members[depth]
    clear(occupancy)
    for one, other in ((a, b), (b, a)):
        member, option = members[one], tree.options[one, other]
        option.loss, option.version, option.member = NONE, member.version, one
        add_path(problem, occupancy, tree.steps, member.steps_from, member.steps_to, one == a)
        search.counts[0].work += member.steps_to - member.steps_from
    if occupancy.counts[0].conflicts == 0:
        return
    conflict = occupancy.conflicts[_best_conflict(problem, occupancy, tree.state[0].by_time)]
    first, second = occupancy.uses[conflict.first], occupancy.uses[conflict.second]
    write_constraints(problem, first, second, tree.option_constraints[a, b], tree.option_constraints[b, a])
    for one, other in ((a, b), (b, a)):
        member, trial = members[one], tree.nodes[depth].constraints
        search.constraints[trial] = tree.option_constraints[one, other]
        search.constraints[trial].previous = member.last_constraint
        cost = cheapest_path(problem, tables, search, member.train, trial, member.cost + room)
        tree.options[one, other].loss = cost - member.cost


@inlined
def _best_conflict(problem: Problem, occupancy: Occupancy, by_time: bool) -> int:
    """The earliest or longest. Resources that keep no order come last, as an alternative may be free."""
    chosen, highest = 0, (False, -INFINITY)
    for index in range(occupancy.counts[0].conflicts):
        conflict = occupancy.conflicts[index]
        use = occupancy.uses[conflict.first]
        merit = problem.resources[use.resource].keeps_order, -use.entry if by_time else conflict.overlap
        if merit > highest:
            chosen, highest = index, merit
    return chosen


@inlined
def _matching_bound(tree: Tree) -> int:
    """A bound on the cost to come: the sum of the cheaper branches of conflicts that share no train."""
    size, total = tree.state[0].size, 0
    tree.paired[:size] = False
    while True:
        greatest, first, second = 0, NONE, NONE
        for a in range(size):
            for b in range(0 if tree.paired[a] else a):
                loss = min(tree.options[a, b].loss, tree.options[b, a].loss)
                if loss > greatest and not tree.paired[b]:
                    greatest, first, second = loss, a, b
        if first == NONE:
            return total
        tree.paired[first] = tree.paired[second] = True
        total += greatest


@inlined
def _keep_paths(tree: Tree) -> None:
    """Records the current node, which has no conflict, as the best solution."""
    state = tree.state[0]
    state.best = tree.nodes[state.depth].cost
    for number in range(state.size):
        member = tree.members[state.depth, number]
        first = tree.first_step[member.train]
        for offset in range(tree.first_step[member.train + 1] - first):
            if member.steps_from + offset < member.steps_to:
                tree.paths[first + offset] = tree.steps[member.steps_from + offset]
            else:
                tree.paths[first + offset].operation = NONE
