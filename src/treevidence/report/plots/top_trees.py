"""The most probable trees of one analysis, with error bars."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

MOST_TREES = 25
_MOST_POINTS = 100
_LONGEST_NAME = 40
_NORMAL_95 = 1.96
_TINY = 1e-300


def plot_posterior(averages: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw each method's table, which has a row a tree, in the order of the first method's."""
    ranked = next(iter(averages.values()))
    shown = ranked.head(min(MOST_TREES, max(3, _MOST_POINTS // len(averages))))
    places = np.arange(len(shown))
    height = 1.8 + len(shown) * (0.14 + 0.08 * len(averages)) + 0.05 * len(averages)
    figure = Figure(figsize=(7, height), dpi=150, layout="constrained")
    axes = figure.subplots()

    if shown["reference"].notna().any():
        axes.barh(places, shown["reference"], color="0.85", label="Frequency in the input")
    offsets = np.linspace(-0.4, 0.4, len(averages) + 2)[1:-1]
    markers = cycle("osD^vPX")
    for (method, table), offset in zip(averages.items(), offsets, strict=True):
        rows = table.set_index("tree").loc[shown["tree"]]
        values = rows["posterior"]
        lower, upper = _intervals(values, rows["posterior_se"], table["posterior"])
        axes.errorbar(
            values,
            places + offset,
            xerr=np.abs([values - lower, upper - values]) if lower.notna().any() else None,
            fmt=next(markers),
            markersize=4,
            capsize=2,
            clip_on=False,
            label=method,
        )

    labels = [_label(tree, name) for tree, name in zip(shown["tree"], shown["name"], strict=True)]
    axes.set_yticks(places, labels, parse_math=False, usetex=False)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlim=(0, None), ylabel="Tree")
    axes.set_xlabel(
        f"Posterior probability, relative to the trees in the table ({len(ranked):,})\n"
        "Error bars: 95% Monte Carlo intervals, where a method has them"
    )
    if len(shown) < len(ranked):
        axes.set_title(f"The {len(shown)} most probable trees", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _intervals(
    inside: pd.Series, errors: pd.Series, of_all_trees: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """Symmetric in the log odds, so that a noisy method's winner does not look certain."""
    # 1 - p would round to zero beside a dominant tree.
    outside = (1 - inside).where(inside <= 0.5, of_all_trees[of_all_trees <= 0.5].sum())
    spread = errors / (inside * outside).clip(lower=_TINY)
    factor = (-_NORMAL_95 * spread).map(np.exp).clip(lower=_TINY)
    return inside * factor / (inside * factor + outside), inside / (inside + outside * factor)


def _label(tree: int, name: str) -> str:
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    return f"{name} ({tree})" if name != f"tree_{tree}" else str(tree)
