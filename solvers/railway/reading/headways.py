"""Reads the headways into tables by the two trains' categories."""

from collections.abc import Collection
from typing import Any

from solvers.railway.reading.findings import Findings
from solvers.railway.rules import Headways
from solvers.railway.scenario import Network
from solvers.railway.situation import HeadwayTable, Pairs

MAX_CATEGORIES = 16  # the tables grow with its square


class HeadwayClasses:
    """Numbers the categories that both a headway and a train name, from 1. All the others are class 0."""

    def __init__(self, network: Network, in_use: Collection[str | None], findings: Findings) -> None:
        self._categories = sorted(named_categories(network).intersection(in_use))
        if len(self._categories) > MAX_CATEGORIES:
            message = (
                f"`category_headways` tell {len(self._categories)} of the trains' categories apart, "
                f"and at most {MAX_CATEGORIES} can be: give those with the same headways one category."
            )
            findings.add(("network",), message)
            del self._categories[MAX_CATEGORIES:]

    def of(self, category: str | None) -> int:
        return self._categories.index(category) + 1 if category in self._categories else 0

    def table(self, rules: dict[str, Any], name: str) -> HeadwayTable:
        """For the headway of that name, under the rules in force on a segment."""
        stated = [item for item in rules["category_headways"] if getattr(item, name) is not None]

        def between(leader: str | None, follower: str | None) -> Pairs:
            for item in stated:
                if item.leader in (None, leader) and item.follower in (None, follower):
                    return _by_stands(getattr(item, name))
            return _by_stands(rules[name])

        classes = [None, *self._categories]
        blocks = [[between(leader, follower) for follower in classes] for leader in classes]
        return tuple(
            tuple(gap for block in row for gap in block[stands]) for row in blocks for stands in (0, 1)
        )


def named_categories(network: Network) -> set[str]:
    levels = [network.rules, *(segment.rules for segment in network.segments)]
    items = [item for rules in levels if rules for item in rules.category_headways or ()]
    return {name for item in items for name in (item.leader, item.follower) if name is not None}


def _by_stands(rule: int | Headways) -> Pairs:
    if isinstance(rule, int):
        return (rule, rule), (rule, rule)
    return (rule.pass_pass, rule.pass_stand), (rule.stand_pass, rule.stand_stand)
