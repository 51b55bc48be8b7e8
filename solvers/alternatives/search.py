"""`options.alternatives`: the best plan, and up to four others that take one of its decisions another way.

With an uncertain end, each plan is followed until the earliest end and then made again for each outcome. The
plan that is offered is the one for the likely end, since that is the scenario which it must be valid for.
"""

from collections.abc import Callable
from itertools import islice, pairwise

from solvers.alternatives.candidates import Candidate, candidates, is_later
from solvers.alternatives.searches import Searches
from solvers.alternatives.variants import LIKELY, Variants
from solvers.methods.task import Interim, Task
from solvers.railway.fronts.choice import Effects, Offer, decision_of
from solvers.railway.fronts.contrast import decide_by
from solvers.railway.fronts.front import StoredFront
from solvers.railway.limits import is_worth_its_waits
from solvers.railway.schema.options import Options
from solvers.railway.schema.result import Result
from solvers.railway.situation import Plan, Situation
from solvers.write_up import Writer, write_alternatives

MOST_PLANS, FEWEST_PLANS = 5, 3
_MOST_TRIES = 12
_USUAL_GAIN_S = Options().min_gain_s
_BEST_SHARE, _UNCERTAIN_BEST_SHARE = 0.45, 0.2
# The least time that is worth giving to a search, in the times that the first plan took.
_REVERSAL_SETUPS, _SEARCH_SETUPS, _RECOVERY_SETUPS = 2, 3, 11
_EXCEEDS = "It keeps crew hours or workable limits less well."
_ROUGH = "Some searches were cut short, so the estimates are rough: allow more time."
_NO_OTHER = "No other decision was found that would help any train."
_NO_TIME = "There was no time to look for more alternatives."


def find_alternatives(
    writer: Writer, task: Task, report: Callable[[Interim], None], known: list[Plan]
) -> tuple[StoredFront, Result]:
    """The plans as the points of a front, and the recommended one's result. `known` are plans to beat."""
    instance = writer.instance
    variants = Variants(instance.scenario, instance.situation)
    searches = Searches(writer, variants, report)
    best = searches.best(task, _UNCERTAIN_BEST_SHARE if variants.ends else _BEST_SHARE)
    offers = _Offers(variants, searches, min([*known, best], key=instance.rank))
    is_complete, ranked, remark = offers.collect(), offers.ranked(), ""
    if len(ranked) < FEWEST_PLANS:
        remark = _NO_OTHER if is_complete else _NO_TIME
    if variants.ends and searches.is_rough:
        remark = f"{remark} {_ROUGH}".strip()
    return write_alternatives(writer, searches.totals, ranked, variants.ends, remark)


class _Offers:
    """The plans that are worth offering, beginning with the best one for the likely end."""

    def __init__(self, variants: Variants, searches: Searches, best: Plan) -> None:
        self._variants, self._searches, self._instance = variants, searches, searches.instance
        remark = "Made for the likely end." if variants.ends else ""
        self._own = Candidate(self._instance.situation, LIKELY, remark=remark)
        self._found: list[Offer] = []
        self._best = self._in_each_outcome(self._own, best)
        self._found.append(self._offer(self._own, best, self._best))

    def collect(self) -> bool:
        """Returns False if the time ran out before the candidates did."""
        variants, num_outcomes = self._variants, len(self._variants.outcomes)
        for candidate in islice(candidates(variants, self._best), _MOST_TRIES):
            while self._num_affordable(candidate) < num_outcomes:
                if len(self._found) >= FEWEST_PLANS or not self._searches.extend():
                    self._searches.give_up()
                    return False
            outcome = LIKELY if candidate.made_for is None else candidate.made_for
            self._consider(candidate, self._solve(candidate, candidate.situation, outcome, num_outcomes))
            if len(self._found) == MOST_PLANS:
                break
        if len(self._found) < FEWEST_PLANS:
            unaided = self._own._replace(remark="This is what happens if nobody acts.")
            self._consider(unaided, self._instance.first_plan)
        return self._searches.totals.ended != "stopped"

    def ranked(self) -> list[Offer]:
        """The recommended plan first. Of two that differ from it in the same decision, the better stays."""
        instance, ends = self._instance, self._variants.ends

        def rank(offer: Offer) -> tuple[bool, float, float]:
            violation, value, _ = instance.rank(offer.plan)
            expected = offer.expected(ends) if ends else value
            return expected is None, violation, value if expected is None else expected

        offers = sorted(self._found, key=rank)
        best = first = offers[0]
        if instance.has_other_services:
            far_better = (each for each in offers if is_worth_its_waits(rank(each)[1:], rank(first)[1:]))
            best = next((each for each in far_better if not rank(each)[0]), first)
        others = [offer for offer in offers if offer is not best]
        by_decision: dict[tuple[str, str], Offer] = {}
        for offer in others:
            if rank(offer)[1] > rank(best)[1]:
                offer = offer._replace(remark=f"{offer.remark} {_EXCEEDS}".strip())
            if decision := decision_of(instance.situation, offer, best, ends):
                by_decision.setdefault((decision.own, decision.other), offer)
        return [best, *by_decision.values()]

    def _consider(self, candidate: Candidate, plan: Plan | None) -> None:
        """Keeps the plan if it differs from every other in a decision. A reversal must help some train."""
        instance, ends, situation = self._instance, self._variants.ends, self._instance.situation
        if plan is None or not instance.comes_in_time(plan):
            return
        offer = self._offer(candidate, plan, {LIKELY: plan})
        if not all(decision_of(situation, offer, other, ends) for other in self._found):
            return
        if candidate.made_for == LIKELY and not Effects.of(situation, plan, self._best[LIKELY]).trains(-1):
            return
        plans = self._in_each_outcome(candidate, plan)
        shown = LIKELY in plans and (self._searches.usable(plans[LIKELY]) or self._searches.usable(plan))
        # Made again for the likely end, it may have become another of the plans.
        if shown and all(decide_by(situation, shown, other.plan) for other in self._found):
            offer = self._offer(candidate, plan, plans)
            self._found.append(offer._replace(plan=shown, value=instance.rank(shown)[1]))

    def _offer(self, candidate: Candidate, made_as: Plan, plans: dict[int, Plan]) -> Offer:
        values = {outcome: self._instance.rank(plan)[1] for outcome, plan in plans.items()}
        pairs = [(candidate.lock.first, candidate.lock.second)] if candidate.lock else []
        costs = [values.get(outcome) for outcome in self._variants.outcomes]
        return Offer(plans[LIKELY], values[LIKELY], made_as, pairs, candidate.remark, costs)

    def _in_each_outcome(self, candidate: Candidate, plan: Plan) -> dict[int, Plan]:
        """How the plan goes on once the end is known. An outcome for which none is found is left out."""
        variants, lock = self._variants, candidate.lock
        if not variants.ends:
            return {LIKELY: plan}
        plans = {} if candidate.made_for is None else {candidate.made_for: plan}
        needed = [outcome for outcome in variants.outcomes if outcome not in plans]
        # The train orders of a long wait are a far worse start for a recovery than the timetable's.
        waits = self._instance.situation.recovery.measures and not candidate.situation.recovery.measures
        for number, outcome in enumerate(needed):
            if not (lock and is_later(variants, self._best[LIKELY], lock)):
                situation = (variants.afresh if waits else variants.after)(plan, outcome)
                found = self._solve(self._own, situation, outcome, len(needed) - number)
            elif outcome in self._best:  # it is the best plan until then, and keeps its order whatever comes
                situation = variants.after(self._best[outcome], outcome, [lock])
                found = self._solve(candidate, situation, outcome, len(needed) - number)
            else:
                found = None
            if found:
                plans[outcome] = found
        # A plan for a later end also serves for an earlier one, where a short search may have done worse.
        for later, earlier in pairwise(sorted(plans, reverse=True)):
            if earlier != candidate.made_for:
                plans[earlier] = min(plans[earlier], plans[later], key=self._instance.rank)
        return plans

    def _solve(self, candidate: Candidate, situation: Situation, outcome: int, num_own: int) -> Plan | None:
        """The first of `num_own` searches that one plan needs. As many later plans as fit get as much."""
        per_plan, options = len(self._variants.outcomes), self._instance.scenario.options
        num_fitting = (self._num_affordable(candidate) - num_own) / per_plan
        num_later = int(max(0, min(MOST_PLANS - len(self._found) - 1, num_fitting)))
        share = 1 / (num_own + per_plan * num_later)
        if lock := candidate.lock:
            # Plan stability keeps the rest of the plan, so that what differs follows from the decision.
            trains = [situation.train_of(call).id for call in (lock.first, lock.second)]
            min_gain_s = options.min_gain_s or _USUAL_GAIN_S
            return self._searches.solve(situation, outcome, share, reconsider=trains, min_gain_s=min_gain_s)
        # A plan that is in force only as a start for the search has no claim to stay.
        min_gain_s = options.min_gain_s if candidate.made_for is None else 0
        return self._searches.solve(situation, outcome, share, min_gain_s=min_gain_s)

    def _num_affordable(self, candidate: Candidate) -> float:
        if self._instance.situation.recovery.measures:
            return self._searches.num_affordable(_RECOVERY_SETUPS)
        return self._searches.num_affordable(_REVERSAL_SETUPS if candidate.lock else _SEARCH_SETUPS)
