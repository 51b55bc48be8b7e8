"""What one point of a front gains and costs against another, as a sentence."""

from collections.abc import Mapping

from solvers.railway.phrases import duration, listing

_COUNTED = {"late_trains": "late train", "changes": "order"}
_OF_PASSENGERS = ("passenger_delay", "transfer_delay")


def trade_off(gains: Mapping[str, float], costs: Mapping[str, float]) -> str:
    """As in "3 fewer late trains, for 12 min more delay." The recommended point has neither."""
    sides = [
        listing([_amount(name, by, better) for name, by in changes.items()])
        for changes, better in ((gains, True), (costs, False))
        if changes
    ]
    return ", for ".join(sides) + "." if sides else "The recommended plan."


def _amount(name: str, by: float, better: bool) -> str:
    if name in _COUNTED:
        return f"{by:,.0f} {'fewer' if better else 'more'} {_COUNTED[name]}{'s' * (by != 1)}"
    minutes = round(by / 60)
    if name in _OF_PASSENGERS:
        size = f"{minutes:,} passenger-minutes" if minutes > 1 else f"{by:.3g} passenger-seconds"
    else:
        size = f"{minutes:,} min" if minutes >= 60 else duration(round(by)) if by >= 1 else f"{by:.2g} s"
    return f"{size} {'less' if better else 'more'} {name.replace('_', ' ')}"
