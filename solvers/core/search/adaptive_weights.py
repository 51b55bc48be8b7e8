"""The adaptive part of ALNS: roulette-wheel selection of a move's parameters (Ropke and Pisinger, 2006).

No one choice suits every railway: a long queue needs narrow, cheap insertions, and a single line needs wide
ones. So each parameter has four choices, each with a weight that follows its recent gain per unit of work.
"""

import numpy as np

from solvers.core.insertion.gaps import InsertionParams
from solvers.core.problem import Record, Records, record
from solvers.jit import inlined, routine

MAX_REMOVED = 3  # removing more gains no more than several small moves in the same time

PARAMETERS = range(9)
NUM_REMOVED, WORST_REMOVAL, RETIME_FIRST = PARAMETERS[:3]
KNOCK_ON, BEAM, MAX_PUSH, PUSH_PRICE, DELAY_WEIGHT, HOLD_PRICE = PARAMETERS[3:]
CHOICES = {
    NUM_REMOVED: (1, 1, 2, MAX_REMOVED),
    WORST_REMOVAL: (False, False, True, True),  # whether it starts from a hindered train, not from a wait
    RETIME_FIRST: (False, False, True, True),  # whether the others are retimed before the repair
    KNOCK_ON: (False, True, True, True),  # this and the rest are those of `InsertionParams`
    BEAM: (2, 4, 10, 30),
    MAX_PUSH: (200, 600, 1800, 5000),
    PUSH_PRICE: (0.2, 0.7, 2, 6),
    DELAY_WEIGHT: (0.1, 0.3, 0.6, 1),
    HOLD_PRICE: (1, 3, 10, 30),
}

# Everything needed to make a move, or to replay it on another schedule.
MOVE = np.dtype(
    [
        ("parameters", np.float64, len(PARAMETERS)),
        ("threshold", np.int64),  # by how much the value may rise
        ("seed", np.int64),
        ("num_trains", np.int64),
        ("trains", np.int32, MAX_REMOVED),  # in the order of insertion
    ],
    align=True,
)

_DECAY = 0.998  # of a choice's gains and work, each time that it is drawn
_PRIOR_GAINS = 5.0  # so that a few lucky moves decide nothing
_MIN_WEIGHT = 0.1  # an average choice has weight 1

_CHOICE = record(
    ("value", np.float64),
    ("gains", np.float64),
    ("work", np.float64),
    ("weight", np.float64),
    ("drawn", np.bool_),
)


def new_weights() -> Records:
    weights = np.zeros((len(PARAMETERS), 4), _CHOICE)
    weights["value"], weights["weight"] = [CHOICES[parameter] for parameter in PARAMETERS], 1.0
    return weights


@routine
def draw_parameters(weights: Records, move: Record) -> None:
    """Draws each parameter of the move, with probabilities in proportion to the weights."""
    for parameter in range(len(weights)):
        total, chosen = 0.0, 0
        for number in range(weights.shape[1]):
            weights[parameter, number].drawn = False
            total += weights[parameter, number].weight
            if np.random.random() * total < weights[parameter, number].weight:
                chosen = number
        weights[parameter, chosen].drawn, move.parameters[parameter] = True, weights[parameter, chosen].value


@routine
def update_weights(weights: Records, gain: float, work: int) -> None:
    """Credits the drawn choices with a move's gain and work, and recomputes the weights."""
    for parameter in range(len(weights)):
        all_gains, all_work = 1.0, 1.0
        for choice in weights[parameter]:
            if choice.drawn:
                choice.gains, choice.work = choice.gains * _DECAY + gain, choice.work * _DECAY + work
            all_gains, all_work = all_gains + choice.gains, all_work + choice.work
        for choice in weights[parameter]:
            expected = choice.work * all_gains / all_work
            choice.weight = max(_MIN_WEIGHT, ((choice.gains + _PRIOR_GAINS) / (expected + _PRIOR_GAINS)) ** 2)


@inlined
def _jittered(move: Record, parameter: int) -> float:
    """The drawn value times a random factor, to cover the range between the choices."""
    return float(move.parameters[parameter] * 1.7 ** np.random.uniform(-1, 1))


@routine
def insertion_params(move: Record) -> InsertionParams:
    return InsertionParams(
        beam=int(move.parameters[BEAM]),
        max_push=int(_jittered(move, MAX_PUSH)),
        push_price=_jittered(move, PUSH_PRICE),
        knock_on=move.parameters[KNOCK_ON] > 0,
        delay_weight=move.parameters[DELAY_WEIGHT] * np.random.uniform(0.7, 1.2),
        hold_price=_jittered(move, HOLD_PRICE),
        change_price=2.0,
        noise=0.25,  # breaks ties; more makes worse plans
        may_wait=np.random.random() < 0.5,
        first_come=False,
    )
