"""On alignments simulated from the prior, are clades of probability p true at the rate p?

python benchmarks/infer/calibration.py [--alignments 200] [--seconds 5] [--model LG+G] [--sites 100]

With --keep, each alignment's result is added to a file, from which the same command goes on.
"""

import json
from pathlib import Path

import numpy as np
from common import parser, probabilities, run

from treevidence.models.prior import prior_of
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model

EDGES = [0.001, 0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 1.0001]
RESAMPLES = 2000


def outcome(model: Model, sites: int, seconds: float, seed: int, number: int) -> dict:
    """The probability of each sampled clade of one simulated alignment, and whether it is true."""
    rng = np.random.default_rng([seed, number])
    truth = random_topology(int(rng.integers(10, 26)), rng)
    point = prior_of(model, truth.tip_count).draw(1, rng)[0][0]
    alignment = simulate_under(model, truth, point, sites, rng)
    sample = run(alignment, model, seconds=seconds, seed=number)
    splits, true = probabilities(sample), set(truth.splits())
    return {
        "converged": bool(sample.converged),
        "seconds": sample.diagnostics.cpu_seconds,
        "p": list(splits.values()),
        "true": [float(split in true) for split in splits],
    }


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--alignments", type=int, default=200)
    options.add_argument("--seconds", type=float, default=5, help="of CPU, for each")
    options.add_argument("--seed", type=int, default=1)
    options.add_argument("--model", default="JC", help="standard characters are binary")
    options.add_argument("--sites", type=int, default=100)
    options.add_argument("--keep", type=Path, metavar="FILE")
    args = options.parse_args()
    model = Model.parse(args.model)
    lines = args.keep.read_text().splitlines() if args.keep and args.keep.exists() else []
    outcomes = [json.loads(line) for line in lines[: args.alignments]]
    for number in range(len(outcomes), args.alignments):
        outcomes.append(outcome(model, args.sites, args.seconds, args.seed, number))
        if args.keep:
            with args.keep.open("a") as kept:
                print(json.dumps(outcomes[-1]), file=kept)
    tallies = []
    for number, each in enumerate(outcomes):
        p, is_true = np.array(each["p"]), np.array(each["true"])
        if (wrong := p[(p > 0.99) & (is_true == 0)]).size:
            print(f"alignment {number} has false clades of probability", *wrong.round(5))
        weights = (np.ones(len(p)), p, is_true, p * (1 - p))
        tallies.append([np.histogram(p, EDGES, weights=each)[0] for each in weights])
    converged = sum(each["converged"] for each in outcomes)
    seconds = np.mean([each["seconds"] for each in outcomes])
    print(f"{converged} of {len(outcomes)} converged, in {seconds:.1f} s each")
    counts, expected, true_counts, variances = np.sum(tallies, axis=0)
    # The clades of one alignment are not independent, so the error is bootstrapped over alignments.
    # In a row with no surprise that would be too small, and the binomial error stands in.
    excesses = np.array([each[2] - each[1] for each in tallies])
    chosen = np.random.default_rng(args.seed).integers(len(tallies), size=(RESAMPLES, len(tallies)))
    between = excesses[chosen].sum(axis=1).var(axis=0)
    errors = np.sqrt(np.maximum(variances, between))
    scores = (true_counts - expected) / errors
    print("from\tclades\tmean p\ttrue\terror\tz")
    shares = expected / counts, true_counts / counts, errors / counts
    for row in zip(EDGES, counts, *shares, scores, strict=False):
        print("{:g}\t{:.0f}\t{:.4f}\t{:.4f}\t{:.4f}\t{:+.1f}".format(*row))


if __name__ == "__main__":
    main()
