"""Summary tables with the workflow's columns and made-up numbers."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from treevidence.marginal.estimators.table import METHODS

# Typical RMSD and seconds. Many are close together, which is hard on the labels.
# fmt: off
TYPICAL = {
    "ML": (0.012, 0.002), "MAP": (0.011, 0.002), "GL": (0.004, 0.003), "BL": (0.0041, 0.003),
    "LL": (0.02, 0.003), "ELBO": (0.008, 0.02), "VBIS": (0.0012, 0.1), "GLIS": (0.001, 0.08),
    "NMC": (0.3, 0.08), "HM": (0.1, 0.15), "SHM": (0.03, 0.15), "BS": (0.005, 0.15),
    "CPO": (0.015, 0.15), "PPD": (0.016, 0.15), "SS": (0.006, 7), "PS": (0.006, 7),
    "MPS": (0.006, 7), "GSS": (0.0008, 8), "NS": (0.08, 3), "CL": (0.001, 0.004),
    "CLIS": (0.0007, 0.04),
}
# fmt: on


def made_up_tables(trees, methods=tuple(METHODS), replicates=3, taxa=12):
    """`trees` gives each dataset's number of trees."""
    rng = np.random.default_rng(1)
    accuracy, averages, splits, consensus = [], [], [], []
    for dataset, count in trees.items():
        reference = np.sort(rng.dirichlet(np.ones(count)))[::-1]
        split_reference = rng.beta(0.3, 0.3, 30)
        consensus.append((dataset, "reference", 0, _ladder(range(taxa))))
        for method in methods:
            rmsd, seconds = np.exp(rng.normal(0, [0.7, 0.3])) * TYPICAL.get(method, (0.02, 1))
            runs = 1 if method in METHODS and METHODS[method].deterministic else replicates
            for replicate in range(1, runs + 1):
                value = rmsd * np.exp(rng.normal(0, 0.3))
                accuracy.append((dataset, method, replicate, value, 20 * value**2, seconds))
            noise = 400 if method == "NMC" else 10 * rmsd
            labels = {"dataset": dataset, "method": method}
            averages.append(
                pd.DataFrame(
                    labels
                    | {
                        "tree": np.arange(count) + 1,
                        "replicates": runs,
                        "reference": reference,
                        "first_log_marginal": np.log(reference) + rng.normal(-7000, noise, count),
                        "sd": noise * rng.lognormal(0, 0.3, count) if runs > 1 else np.nan,
                    }
                )
            )
            probability = np.clip(split_reference + rng.normal(0, rmsd, 30), 0, 1)
            columns = {"split": range(30), "reference": split_reference, "probability": probability}
            splits.append(pd.DataFrame(labels | columns))
            order = list(range(taxa))
            if rmsd > 0.005:
                order[4], order[5] = order[5], order[4]
            consensus.append((dataset, method, 2 * (rmsd > 0.005), _ladder(order)))
    accuracy = pd.DataFrame(
        accuracy, columns=["dataset", "method", "replicate", "rmsd", "kl", "seconds"]
    )
    means = dict.fromkeys(["rmsd", "kl", "seconds"], "mean") | {"replicate": "count"}
    average_accuracy = accuracy.groupby(["dataset", "method"], sort=False).agg(means).reset_index()
    return SimpleNamespace(
        accuracy=accuracy,
        average_accuracy=average_accuracy.rename(columns={"replicate": "replicates"}),
        averages=pd.concat(averages, ignore_index=True),
        splits=pd.concat(splits, ignore_index=True),
        consensus=pd.DataFrame(
            consensus, columns=["dataset", "source", "robinson_foulds", "newick"]
        ),
    )


def _ladder(order):
    first, *rest = [f"Genus_species_{tip:02}" for tip in order]
    return "(" * len(rest) + first + "".join(f",{name})0.9" for name in rest) + ";"
