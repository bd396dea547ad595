"""How well the runs agree: on each split's probability, and on the likelihood."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.report.plots.page import WIDTH, styled

_HEIGHT = 215.0
_COLOURS = ("#332288", "#56B4E9")  # neighbouring runs differ


@styled
def plot_agreement(
    probabilities: Floats, by_run: Floats, log_likelihoods: Floats, runs: NDArray[np.intp]
) -> Figure:
    """`by_run` is runs by splits, and `runs` says from which each likelihood came."""
    figure = Figure(figsize=(WIDTH / 72, _HEIGHT / 72))
    splits = figure.add_axes((0.07, 0.16, 0.32, 0.77))
    splits.plot([0, 1], [0, 1], color="0.7", linewidth=0.5)
    pooled = np.broadcast_to(probabilities, by_run.shape).ravel()
    splits.plot(pooled, by_run.ravel(), "o", color=_COLOURS[0], markersize=2.8, alpha=0.45)
    splits.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    splits.set(xlabel="Probability in all runs together", ylabel="Probability in one run")
    splits.set_title("Splits", loc="left", weight="bold")

    trace = figure.add_axes((0.51, 0.16, 0.48, 0.77))
    numbers = np.unique(runs).tolist()
    for run in numbers:
        values = log_likelihoods[runs == run]
        places = run + 0.55 + 0.9 * (np.arange(len(values)) + 0.5) / len(values)
        trace.plot(places, values, ".", color=_COLOURS[run % 2], markersize=3, alpha=0.7)
    trace.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, nbins=16))
    trace.ticklabel_format(axis="y", useOffset=False, style="plain")
    trace.set(xlim=(0.5, numbers[-1] + 1.5), ylabel="Log likelihood")
    trace.set_xlabel("Run, with its draws in order")
    trace.set_title("Draws", loc="left", weight="bold")
    for panel in splits, trace:
        panel.spines[["top", "right"]].set_visible(False)
    return figure
