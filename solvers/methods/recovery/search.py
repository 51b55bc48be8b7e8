"""The stages of a solve in which the service may change.

A mild disturbance first gets the ordinary search, on the service in force. Then the search over units chooses
the service. Last, the ordinary search polishes the plan on that service, by the true objective.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.core.bounds.recovery import recovery_bound
from solvers.core.budget import Budget
from solvers.core.circulation import Chains
from solvers.methods.lead_time import SHARES_OF_TRIES
from solvers.methods.plan_stability import has_news, is_lifted, least_gain_s
from solvers.methods.recovery.restrictions import frozen, stable, workable
from solvers.methods.recovery.task import RecoveryTask
from solvers.methods.recovery.units import UnitTask, is_small, prove_units, search_units, solve_units_exactly
from solvers.methods.task import BestPlan, Incumbent, Interim
from solvers.railway.explain.drift import service_differs
from solvers.railway.limits import is_worth_its_waits
from solvers.railway.situation import NO_TIME, Plan
from solvers.railway.translation.connections import BarredBreaks
from solvers.railway.translation.recovery import RecoveryTranslation, translate_recovery

_MILD_S = 900  # the most that any event slips if nobody acts
_WAITING_SHARE = 0.4  # of the budget, for the first stage
_POLISHING_SHARE, _TRUE_OBJECTIVE_SHARE = 0.1, 0.5  # the second where the wide problem only approximates it
_LENIENT_SHARE, _MENDING_SHARE = 0.75, 0.6  # of a search with a fixed deadline; of all that is left
_LEAST_SETUPS = 2  # a stage is not worth its translation if it gets less time than this many of them
_LEAST_WAITING_SETUPS = 5  # the ordinary search constructs its own plans before it makes a move
_APPROXIMATED = {"late_trains", "changes", "worst_delay", "energy"}

UnitMethod = Callable[[UnitTask], Incumbent[Chains]]


def recovery_plan(task: RecoveryTask) -> BestPlan:
    best, goal = task.first, task.in_force.require_goal()
    if _is_ideal(task, best):
        return best._replace(ended="proof")
    if goal.wants_stability and not (
        has_news(task.in_force) or service_differs(task.situation, best.plan).any()
    ):
        return task.search_service(best, task.budget, 0)
    if (
        task.options.solver == "auto"
        and _is_mild(task)
        and _affords(task, _WAITING_SHARE, _LEAST_WAITING_SETUPS)
    ):
        best = task.search_service(best, _usual(task.budget_share(_WAITING_SHARE, 0)), 0)
        if _is_ideal(task, best):
            return best._replace(ended="proof")
        if best.ended in ("proof", "stopped"):
            return best
    if task.budget.should_stop() or task.budget.remaining_s() < _LEAST_SETUPS * task.setup_s:
        return _polished(task, best._replace(cut_short=best is task.first or best.cut_short), task.budget)

    wide = translate_recovery(task.situation)
    if task.situation.objective == "weighted":
        wide = wide.priced(task.prices)
    share = _TRUE_OBJECTIVE_SHARE if _APPROXIMATED & set(task.prices) else _POLISHING_SHARE
    if not _affords(task, share, _LEAST_SETUPS):
        share = 0
    began = time.monotonic()
    method = solve_units_exactly if task.options.solver == "exact" else search_units
    found = choose_service(task, wide, best, task.budget_share(1 - share, best.iterations), method)
    # The wide problem may only approximate the objective. A tie goes to the plan that it prefers.
    new, old = task.rank(found.plan), task.rank(best.plan)
    best = found if new <= old or is_worth_its_waits(new, old) else found._replace(plan=best.plan)

    budget = task.budget
    if budget.is_timed:  # if the search earned more time than usual, this stage gets more in proportion
        budget = budget.lasting(max(budget.usual_s(), (time.monotonic() - began) * share / (1 - share)))
    return _polished(task, best, budget) if share else best


def _affords(task: RecoveryTask, share: float, num_setups: int) -> bool:
    return not task.budget.is_timed or share * task.budget.usual_s() >= num_setups * task.setup_s


def _is_ideal(task: RecoveryTask, best: BestPlan) -> bool:
    overrun_s, value, delay = task.rank(best.plan)
    has_ties = "delay" not in task.prices and delay > 0
    return value <= best.lower_bound + 1e-6 and not overrun_s and not has_ties


def choose_service(
    task: RecoveryTask, wide: RecoveryTranslation, start: BestPlan, budget: Budget, method: UnitMethod
) -> BestPlan:
    """Searches from `start`, within plan stability, lead time and workable limits. `wide` sets the prices.

    The bound is on the objective only if those prices are the objective's.
    """
    situation, lead, first = task.situation, task.lead_time, task.first.plan
    narrow, core_bound = wide, recovery_bound(wide.problem, wide.circulation)
    if len((barred := BarredBreaks(wide.problem, wide.layout, first)).operations):
        narrow = replace(wide, problem=barred.apply_to(wide.problem))
    if task.in_force.require_goal().wants_stability:
        narrow = stable(narrow, start.plan, _least_gain_s(task), is_lifted(task.in_force))
    is_free = narrow is wide and lead is None  # but for the workable limits

    def bound_from(core: int, best: Chains) -> float:
        value = None if wide.costs.crew_rate and not is_free else best.value
        return max(start.lower_bound, task.objective(wide.costs.objective(core, value)))

    def search(problem: RecoveryTranslation, plan: Plan, so_far: BestPlan, share: float) -> BestPlan:
        """A limit costs less while a horizon rolls. A second search mends any that is then exceeded."""
        rolls = plan is first and not _is_mild(task)
        own = replace(task, budget=budget).budget_share(share, so_far.iterations - start.iterations)
        if task.limits and rolls and own.is_timed and own.soft_deadline is None and not is_small(problem):
            # The deadline is fixed, so time is kept back. An unmended plan may lose to one that waits.
            found = search_once(problem, plan, so_far, own.share_of_time(_LENIENT_SHARE), rolls)
            is_over = found.ended in ("proof", "stopped") or found.plan is plan
            return found if is_over else search_once(problem, found.plan, found, own, False)
        found = search_once(problem, plan, so_far, own, rolls)
        if task.limits and rolls and task.rank(found.plan)[0] > task.rank(plan)[0]:
            own = task.budget_share(_MENDING_SHARE, found.iterations)
            return search_once(problem, found.plan, found, own, False)
        return found

    def search_once(
        problem: RecoveryTranslation, plan: Plan, so_far: BestPlan, own: Budget, rolls: bool
    ) -> BestPlan:
        chains = problem.chains_of(plan)
        if task.limits:
            problem, chains = workable(problem, task.limits, plan, chains, rolls and not is_small(problem))
        bound = core_bound if is_free else recovery_bound(problem.problem, problem.circulation)
        shown = bound_from(core_bound, chains) if not wide.costs.crew_rate else start.lower_bound
        offset = task.rank(plan)[1] - task.objective(wide.costs.estimate(chains.value))

        def report(each: Incumbent[Chains]) -> None:
            value = task.objective(wide.costs.estimate(each.solution.value)) + offset
            moves = so_far.iterations + each.iterations
            task.report(Interim(value, shown, moves, lambda: problem.plan_of(each.solution)))

        found = method(UnitTask(own, chains, problem, bound, rolls, report=report))
        plan = plan if found.solution is chains else problem.plan_of(found.solution)
        if not is_free:
            found = found.unproven()
        elif task.limits:
            whole = UnitTask(own, wide.revalued(found.solution, problem), wide, core_bound, False)
            found = _without_limits(found, whole, task.options.solver == "exact")
        lower_bound = bound_from(found.lower_bound, found.solution) if is_free else shown
        return BestPlan(plan, lower_bound, found.iterations, found.ended, cut_short=found.cut_short).after(
            so_far
        )

    if lead is None:
        return search(narrow, start.plan, start, 1)
    tried, pinned = start, np.zeros_like(lead.waiting)
    for share in SHARES_OF_TRIES:
        tried = search(frozen(narrow, first, lead, pinned), first, tried, share)
        if not (trains := lead.too_soon(tried.plan)):
            return tried
        if budget.is_spent():
            break
        pinned = pinned | np.isin(situation.calls.train, trains)[:, None]
    return tried._replace(plan=start.plan)


def _least_gain_s(task: RecoveryTask) -> int:
    """The delay of a plan that only waits says nothing of what a change is worth once measures are taken."""
    only_waits = task.situation.recovery.measures and not task.situation.worked_to.service
    return task.options.min_gain_s if only_waits and is_lifted(task.in_force) else least_gain_s(task.in_force)


def _without_limits(found: Incumbent[Chains], whole: UnitTask, is_exact: bool) -> Incumbent[Chains]:
    """A bound must also hold for the plans that exceed a limit. A search that ended early has time for it."""
    bound = prove_units(whole, is_exact) if found.ended == "proof" else whole.bound
    found = found._replace(solution=whole.start, lower_bound=bound)
    return found if whole.start.value <= bound else found.unproven()


def _polished(task: RecoveryTask, best: BestPlan, budget: Budget) -> BestPlan:
    """A proven plan is only tidied. What the ordinary search proves holds for one service alone."""
    if best.ended == "stopped":
        return best
    is_proven = best.ended == "proof" and task.rank(best.plan)[1] <= best.lower_bound + 1e-6
    budget = replace(task, budget=budget).budget_share(1, best.iterations)
    polished = task.search_service(best, replace(budget, max_iterations=0) if is_proven else budget, 0)
    if is_proven:
        return polished._replace(ended="proof", cut_short=False)
    # However well the trains now wait, that is no answer to a long queue if the measures had no turn.
    is_untried = best.cut_short and best.plan is task.first.plan and task.situation.recovery.measures
    if is_untried and polished.ended in ("time_limit", "stopped") and not _is_mild(task):
        return polished._replace(cut_short=True)
    return polished


def _is_mild(task: RecoveryTask) -> bool:
    """Whether, if nobody acts, no event is far behind the timetable or a plan in force with measures."""
    situation, times = task.situation, task.first.plan.times
    due = np.maximum(situation.calls.planned, situation.worked_to.times if situation.service else NO_TIME)
    return bool((times - due)[situation.calls.to_come & (times != NO_TIME)].max(initial=0) <= _MILD_S)


def _usual(budget: Budget) -> Budget:
    """Without the further passes that a search may earn where no time limit is given."""
    return budget.lasting(budget.usual_s()) if budget.is_timed else budget
