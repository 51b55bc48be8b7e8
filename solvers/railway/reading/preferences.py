"""Finds the faults in what the options say of objectives and their weights."""

from solvers.objectives.weighing import panel_faults
from solvers.railway.faults import quoted
from solvers.railway.options import Options
from solvers.railway.reading.findings import Findings


def check_preferences(options: Options, findings: Findings) -> None:
    front, weights = ("options", "front"), ("options", "weights")
    for index, name in enumerate(options.front or ()):
        if name in (options.front or [])[:index]:
            findings.add((*front, index), f"`options.front` lists {quoted(name)} twice.", given=[front])
    if options.save_energy and options.front:
        message = "`options.save_energy` retimes one plan, so it cannot be given with `options.front`."
        findings.add(("options", "save_energy"), message, given=[front])
    if options.panel is not None and not findings.doubts(("options", "panel")):
        findings.faults += panel_faults(options.panel, ("options", "panel"))
    if options.weights is None:
        return
    if options.panel is not None:
        findings.add(weights, "`options.weights` and `options.panel` both set the weights: give only one.")
    if not any(options.weights.values()):
        findings.add(weights, "`options.weights` must give some objective more than 0.", given=[weights])
    elif options.front and not any(options.weights.get(name) for name in options.front):
        message = "`options.weights` must give one of the objectives of `options.front` more than 0."
        findings.add(weights, message, given=[weights, front])
