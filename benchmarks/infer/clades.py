"""The odds of a certain, a doubtful and an absurd clade of a real alignment, under two seeds.

python benchmarks/infer/clades.py [DS1] [--model JC] [--threads 1]
"""

import time

import numpy as np
from common import load, parser

from treevidence.mcmc.clade_odds import clade_odds
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.specification import Model


def main() -> None:
    options = parser(__doc__)
    options.add_argument("name", nargs="?", default="DS1")
    options.add_argument("--model", default="JC")
    options.add_argument("--branch-prior", default="exponential")
    options.add_argument("--threads", type=int, default=1)
    args = options.parse_args()
    alignment, model = load(args.name, args.data), Model.parse(args.model, args.branch_prior)
    wholes = [sample_posterior(alignment, model, seed=s, threads=args.threads) for s in (1, 2)]
    splits, p, *_ = wholes[0].splits
    scattered = np.random.default_rng(1).choice(len(alignment.taxa), 4, replace=False)
    clades = {
        "certain": splits[0],
        "doubtful": splits[int(np.abs(p - 0.5).argmin())],
        "absurd": sum(1 << int(tip) for tip in scattered),
    }
    for kind, clade in clades.items():
        for seed, whole in enumerate(wholes, 1):
            began = time.monotonic(), time.process_time()
            odds = clade_odds(alignment, model, clade, whole, seed=seed, threads=args.threads)
            print(
                f"{kind}, seed {seed}: log odds {odds.log_posterior_odds:.3f} +- "
                f"{odds.std_error:.3f}, {odds.stop} in {time.monotonic() - began[0]:.1f} s "
                f"({time.process_time() - began[1]:.1f} s of CPU)",
                flush=True,
            )


if __name__ == "__main__":
    main()
