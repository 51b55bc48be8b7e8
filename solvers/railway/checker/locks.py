"""The dispatcher's locks."""

from collections.abc import Iterator

import numpy as np

from solvers.railway.checker.findings import Findings, Kind, found
from solvers.railway.checker.traffic import Traffic
from solvers.railway.situation import DEPARTURE, NONE


def kept(traffic: Traffic, *, tracks_required: bool) -> Iterator[Findings]:
    situation, leaves = traffic.situation, traffic.times[:, DEPARTURE]
    for order in situation.locks.orders:
        first, second = np.array([order.first]), np.array([order.second])
        text = "{train} enters {place} at {entry}, but lock " + _plain(order.name) + " sends {other} first."
        yield from found(
            Kind("lock", "segment", text),
            leaves[second] < leaves[first],
            second + 1,
            (leaves[second], leaves[first]),
            ahead=first + 1,
        )
    for hold in situation.locks.holds:
        call = np.array([hold.call])
        text = "{train} leaves {place} at {start}, but lock " + _plain(hold.name) + " holds it until {end}."
        short_s = hold.until - leaves[call]
        yield from found(
            Kind("lock", "station", text), short_s > 0, call, (leaves[call], hold.until), short_s=short_s
        )
    for lock in situation.locks.tracks:
        call = np.array([lock.call])
        demand = _plain(f"track {situation.tracks[lock.track].id}, as lock {lock.name} demands.")
        wrong = (traffic.track[call] != lock.track) & (tracks_required | (traffic.track[call] != NONE))
        kind = Kind("lock", "track", "{train} is at {place} at {start}, but not on " + demand)
        yield from found(kind, wrong, call, (traffic.begin[call], traffic.end[call]))


def _plain(text: str) -> str:
    """A user's words, safe within a template."""
    return text.replace("{", "{{").replace("}", "}}")
