"""The models of one comparison: how far each is behind the best, and its probability."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

MOST_MODELS = 50
_LONGEST_NAME = 48
_NORMAL_95 = 1.96
_VERY_STRONG = 5  # a log Bayes factor, up to which the axis is linear
_COLOUR, _WARNED = "#1F5FA8", "#B3400C"


def plot_models(table: pd.DataFrame) -> Figure:
    """Draw the table of `compare`, best model at the top."""
    table = table.dropna(subset="log_marginal")
    shown = table.head(MOST_MODELS)
    places = np.arange(len(shown))
    figure = Figure(figsize=(8, 1.7 + 0.21 * len(shown)), dpi=150, layout="constrained")
    behind, shares = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))

    factors = shown["log_bayes_factor"].to_numpy()
    errors = np.hypot(shown["std_error"], shown["std_error"].iloc[0]).fillna(0).to_numpy(copy=True)
    errors[0] = 0
    is_warned = (shown["warning"].fillna("") != "").to_numpy()
    behind.axvspan(-_VERY_STRONG, 0, color="0.93", linewidth=0)
    behind.hlines(places, factors, 0, color="0.8", linewidth=0.8)
    for rows, style in (~is_warned, {"color": _COLOUR}), (is_warned, _warned_style()):
        if rows.any():
            spans = _NORMAL_95 * errors[rows]
            behind.errorbar(
                factors[rows], places[rows], xerr=spans, fmt="o", ms=4, clip_on=False, **style
            )
    behind.set_xscale("symlog", linthresh=_VERY_STRONG, linscale=1)
    lowest = min(1.15 * (factors - _NORMAL_95 * errors).min(), -_VERY_STRONG)
    ticks = [0, -1, -3, -5, *(-step * 10**power for power in range(1, 9) for step in (1, 3))]
    ticks = [tick for tick in ticks if tick >= lowest and (lowest > -1e4 or tick % 3 or not tick)]
    behind.set_xticks(ticks, [f"{tick:,}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
    behind.tick_params(axis="x", labelsize=8)
    behind.minorticks_off()
    behind.set(xlim=(lowest, 0), ylim=(len(shown) - 0.4, -0.6))
    behind.set_xlabel(
        "Log Bayes factor against the best, with 95% Monte Carlo interval\n"
        "Left of the shaded band, the evidence against a model is very strong",
        fontsize=9,
    )
    behind.set_yticks(places, _labels(shown), parse_math=False, usetex=False, fontsize=9)

    bars = shares.barh(places, shown["posterior"], color=_COLOUR, height=0.6)
    values = [f"{value:.2f}" if value >= 0.005 else "" for value in shown["posterior"]]
    shares.bar_label(bars, values, padding=2, fontsize=8)
    shares.set(xlim=(0, 1.25), xticks=(0, 0.5, 1))
    shares.set_xlabel("Posterior probability", fontsize=9)
    shares.tick_params(labelsize=8, left=False)
    for axes in behind, shares:
        axes.spines[["top", "right"]].set_visible(False)
    if len(shown) < len(table):
        behind.set_title(f"The best {len(shown)} of {len(table)} models", loc="left")
    if is_warned.any():
        figure.legend(loc="outside upper right", frameon=False, fontsize=9)
    return figure


def _warned_style() -> dict[str, str]:
    return {"color": _WARNED, "markerfacecolor": "white", "label": "The estimate has a warning"}


def _labels(table: pd.DataFrame) -> list[str]:
    names = [
        model if partition == "none" else f"{model} by {partition}"
        for model, partition in zip(table["model"], table["partition"], strict=True)
    ]
    half = _LONGEST_NAME // 2
    return [n if len(n) <= _LONGEST_NAME else f"{n[: half - 1]}…{n[-half:]}" for n in names]
