"""The evidence, the splits, the best tree and three clades' odds, against a sum over all
topologies: of 7 taxa for DNA, and of 6 for other data. CL rates them all, and CLIS integrates those
that count on either side of a clade.

python benchmarks/infer/exhaustive.py [JC GTR+G protein standard restriction mixture]
"""

from dataclasses import replace

import numpy as np
from common import GTR_G, JC, parser, probabilities, run
from scipy.special import logsumexp

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import standard
from treevidence.marginal.estimators.importance import clis
from treevidence.marginal.fits.cube_root import fit_laplace
from treevidence.marginal.posterior import Posterior
from treevidence.mcmc.clade_odds import clade_odds
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.simulate import all_topologies, random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.settings import Settings
from treevidence.trees.topology import Topology

COORDINATES = [1.5, 6, 0.7, 1.2, 9, 1.6, 0.5, 0.7, 0.6]  # of GTR+G
MIXTURE = Partition(
    "kinds",
    tuple(
        Subset(name, tuple(range(first, 90, 3)), parse_substitution(name))
        for first, name in enumerate(["HKY", "WAG", "Mk+ASC"])
    ),
)
BANDS = parse_substitution("F81+G", "restriction")
# Each with its taxa and sites.
CASES = {
    "JC": (JC, 7, 300),
    "GTR+G": (GTR_G, 7, 300),
    "protein": (Model.parse("LG+G", "gammadir"), 6, 80),
    "standard": (Model.parse("Mk+G+ASC", "gammadir"), 6, 60),
    "restriction": (replace(GTR_G, substitution=BANDS), 6, 150),
    "mixture": (replace(GTR_G, partition=MIXTURE), 6, 90),
}


def simulated(model: Model, tips: int, sites: int, rng: np.random.Generator) -> Alignment:
    """With one long inner branch and one that is hardly there. Standard states are ordered."""
    lengths = [*rng.uniform(0.03, 0.15, tips), 0.3, 0.004, 0.02, 0.01][: 2 * tips - 3]
    point = np.append(lengths, COORDINATES if model == GTR_G else layout_of(model).start)
    return simulate_under(model, random_topology(tips, rng), point, sites, rng, standard(3, True))


def check(model: Model, tips: int, sites: int, seed: int) -> None:
    rng, trees = np.random.default_rng(seed), all_topologies(tips)
    alignment = simulated(model, tips, sites, rng)

    @np.errstate(over="ignore")
    def integrate(tree: Topology) -> float:
        posterior = Posterior.of_tree(alignment, tree, model)
        return clis(posterior, Settings(model), rng).log_marginal

    logs = np.array(
        [fit_laplace(Posterior.of_tree(alignment, tree, model)).log_marginal for tree in trees]
    )
    holders = {
        split: np.array([split in tree.splits() for tree in trees])
        for split in sorted({split for tree in trees for split in tree.splits()})
    }

    def log_odds(split: int) -> float:
        return float(logsumexp(logs[holders[split]]) - logsumexp(logs[~holders[split]]))

    clades = {
        "certain": max(holders, key=log_odds),
        "doubtful": min(holders, key=lambda split: abs(log_odds(split))),
        "absurd": min(holders, key=log_odds),
    }
    sides = [side for split in clades.values() for side in (holders[split], ~holders[split])]
    weighty = np.any([side & (logs > logs[side].max() - 8) for side in sides], axis=0)
    integrals = np.array([integrate(trees[i]) for i in np.flatnonzero(weighty)])
    logs += np.median(integrals - logs[weighty])
    logs[weighty] = integrals

    sample, total = run(alignment, model, seed=seed), logsumexp(logs)
    exact, found, best = total - np.log(len(trees)), probabilities(sample), sample.trees[0]
    worst = max(
        abs(found.get(s, 0) - np.exp(logs[has] - total).sum()) for s, has in holders.items()
    )
    print(
        f"{model.name}: {sample.stop}, evidence {sample.log_evidence:.3f} +- "
        f"{sample.log_evidence_se:.3f} (sum {exact:.3f}), worst split off by {worst:.4f}, "
        f"best tree {best.probability:.3f} "
        f"(sum {np.exp(logs[trees.index(best.topology)] - total):.3f})"
    )
    for kind, split in clades.items():
        odds = clade_odds(alignment, model, split, sample, seed=seed)
        print(
            f"  {kind} clade: log odds {odds.log_posterior_odds:.3f} +- {odds.std_error:.3f} "
            f"(sum {log_odds(split):.3f})",
            flush=True,
        )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seed", type=int, default=1)
    options.add_argument("cases", nargs="*", default=list(CASES))
    args = options.parse_args()
    for name in args.cases:
        check(*CASES[name], args.seed)
