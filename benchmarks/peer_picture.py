"""Value against the time of search, with one small panel for each scenario."""

import math
from pathlib import Path
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from benchmarks.kept import Run

_FIRST_S, _LAST_S, _COLUMNS = 0.005, 70.0, 4
_LOG_FROM = 4  # values that span this factor get a logarithmic axis


class Panel(NamedTuple):
    name: str
    best_known: float
    peer: Run
    searches: list[Run]
    long_search: Run | None


def draw(panels: list[Panel], path: Path) -> None:
    columns = min(_COLUMNS, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(8, 3.1 * columns), 2.2 * rows + 0.8), layout="constrained")
    legend: dict[str, Artist] = {}
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        _fill(axes, panel)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=len(legend), frameon=False)
    figure.supxlabel("Seconds of search. A dot marks a proof.", fontsize=10)
    figure.supylabel("Value, as a ratio to the best known", fontsize=10)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _fill(axes: Axes, panel: Panel) -> None:
    lines = [(panel.peer, "CP-SAT (exact)", "#d55e00", _LAST_S)]
    if panel.long_search:
        lines.append((panel.long_search, "auto, long limit", "#56b4e9", panel.long_search.search_s))
    lines += [(run, "auto, default limit", "#003f7f", run.search_s) for run in panel.searches]
    for run, label, colour, end_s in lines:
        if run.trace:
            times = [max(seconds, _FIRST_S) for seconds, _ in run.trace]
            ratios = [(value + 1) / (panel.best_known + 1) for _, value in run.trace]
            axes.step(
                [*times, max(end_s, _FIRST_S)],
                [*ratios, ratios[-1]],
                where="post",
                color=colour,
                lw=1.2,
                label=label,
            )
            if run.ended == "optimal":
                axes.plot(max(run.search_s, _FIRST_S), ratios[-1], "o", color=colour, ms=4)
    axes.axhline(1, color="grey", lw=0.8, ls=":", label="best known")
    axes.set(xscale="log", xlim=(_FIRST_S, _LAST_S))
    axes.set_title(panel.name, fontsize=10)
    if axes.get_ylim()[1] > _LOG_FROM:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if axes.get_ylim()[1] > 20 else (1, 2, 5)))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(NullLocator())
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
