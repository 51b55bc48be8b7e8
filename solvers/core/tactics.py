"""The settings of a move, drawn afresh each time and learned as the search goes.

No one setting suits every railway: a long queue wants narrow, cheap insertions, and a single line wide ones.
Each dial has a few settings, and one is drawn the more often, the more gains it has lately made for its work.
"""

import numpy as np

from solvers.core.compiled import inlined, routine
from solvers.core.gaps import Manner
from solvers.core.problem import NEVER, Records, record

MOST_REMOVED = 6
OWN_DELAY, SURVEYED, SURVEYED_AFRESH = 0, 1, 2  # what a push is priced by

NUM_REMOVED, STRAY, PRICING, _BEAM, _MAX_PUSH, _PUSH_PRICE, _HASTE, _HOLD_PRICE, _NOISE = range(9)
_SETTINGS = {
    NUM_REMOVED: (1, 2, 3, MOST_REMOVED),
    STRAY: (400, 1500, 6000, NEVER // 4),  # seconds by which a train may leave its former path
    PRICING: (OWN_DELAY, SURVEYED, SURVEYED, SURVEYED_AFRESH),
    _BEAM: (4, 8, 16, 30),
    _MAX_PUSH: (200, 600, 1800, 5000),
    _PUSH_PRICE: (0.2, 0.7, 2, 6),
    _HASTE: (0.1, 0.3, 0.6, 1),
    _HOLD_PRICE: (1, 3, 10, 30),
    _NOISE: (0.25, 0.25, 10, 60),
}

_MEMORY = 0.998  # of a setting's record, each time that it is drawn
_PRIOR_GAINS = 5.0  # so that a few lucky moves decide nothing
_LEAST_ODDS = 0.1  # against 1 for an average setting

SETTING = record(
    ("value", np.float64),
    ("gains", np.float64),
    ("work", np.float64),
    ("odds", np.float64),
    ("drawn", np.bool_),
)


def new_dials() -> Records:
    dials = np.zeros((len(_SETTINGS), 4), SETTING)
    dials["value"], dials["odds"] = [_SETTINGS[dial] for dial in range(len(_SETTINGS))], 1.0
    return dials


@routine
def draw(dials: Records) -> None:
    for dial in range(len(dials)):
        total, chosen = 0.0, 0
        for number in range(dials.shape[1]):
            dials[dial, number].drawn = False
            total += dials[dial, number].odds
            if np.random.random() * total < dials[dial, number].odds:
                chosen = number
        dials[dial, chosen].drawn = True


@routine
def learn(dials: Records, gained: bool, work: int) -> None:
    """Credits the drawn settings with the outcome of a move."""
    for dial in range(len(dials)):
        all_gains, all_work = 1.0, 1.0
        for setting in dials[dial]:
            if setting.drawn:
                setting.gains, setting.work = setting.gains * _MEMORY + gained, setting.work * _MEMORY + work
            all_gains, all_work = all_gains + setting.gains, all_work + setting.work
        for setting in dials[dial]:
            expected = setting.work * all_gains / all_work
            setting.odds = max(_LEAST_ODDS, ((setting.gains + _PRIOR_GAINS) / (expected + _PRIOR_GAINS)) ** 2)


@inlined
def drawn(dials: Records, dial: int) -> float:
    number = 0
    while not dials[dial, number].drawn:
        number += 1
    return float(dials[dial, number].value)


@inlined
def about(dials: Records, dial: int) -> float:
    """The drawn setting, blurred to fill the space up to its neighbours."""
    return float(drawn(dials, dial) * 1.7 ** np.random.uniform(-1, 1))


@routine
def manner_of(dials: Records) -> Manner:
    return Manner(
        beam=int(drawn(dials, _BEAM)),
        max_push=int(about(dials, _MAX_PUSH)),
        push_price=about(dials, _PUSH_PRICE),
        knock_on=0.0 if drawn(dials, PRICING) == OWN_DELAY else 1.0,
        haste=drawn(dials, _HASTE) * np.random.uniform(0.7, 1.2),
        hold_price=about(dials, _HOLD_PRICE),
        change_price=2.0,
        noise=drawn(dials, _NOISE),
        may_wait=np.random.random() < 0.5,
        first_come=False,
    )
