"""Three simulated outbreaks of nearly identical sequences, against MrBayes.

python benchmarks/infer/outbreaks.py FOLDER [--generations 600000]

MrBayes's files are kept in FOLDER, and used again.
"""

from pathlib import Path

import numpy as np
from common import JC, mrbayes, mrbayes_splits, parser, probabilities, run

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.models.specification import Model
from treevidence.study.references.split_tables import split_rmsd

# Taxa, sites, mutations a transmission, and the model.
OUTBREAKS = (
    (70, 1700, 1.5, JC),
    (85, 10_000, 0.7, JC),
    (100, 3000, 1.0, Model.parse("JC", "gammadir")),
)


def outbreak(taxa: int, sites: int, mutations: float, rng: np.random.Generator) -> Alignment:
    """Each case catches an earlier one's virus, mostly from a few spreaders.

    Some sites mutate again and again, and a tenth of the sequences lack a fifth of their sites.
    """
    rates, spreading = rng.gamma(0.05, size=sites), rng.gamma(0.5, size=taxa)
    cases = [rng.integers(4, size=sites)]
    for case in range(1, taxa):
        bases = cases[rng.choice(case, p=spreading[:case] / spreading[:case].sum())].copy()
        hit = rng.choice(sites, rng.poisson(mutations), p=rates / rates.sum())
        bases[hit] = (bases[hit] + rng.choice([1, 2, 2, 2, 3], len(hit))) % 4
        cases.append(bases)
    states = np.left_shift(1, cases).astype(np.uint8)
    for case in rng.choice(taxa, taxa // 10, replace=False):
        first = rng.integers(sites - sites // 5)
        states[case, first : first + sites // 5] = DNA.missing
    return Alignment(tuple(f"case{case:03}" for case in range(taxa)), states)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("folder", type=Path)
    options.add_argument("--generations", type=int, default=600_000)
    options.add_argument("--seconds", type=float, default=600)
    args = options.parse_args()
    for number, (taxa, sites, mutations, model) in enumerate(OUTBREAKS, 1):
        alignment = outbreak(taxa, sites, mutations, np.random.default_rng(number))
        files = mrbayes(alignment, model, args.generations, args.folder / f"outbreak{number}")
        apart = split_rmsd(*(mrbayes_splits(alignment, [file]) for file in files))
        sample = run(alignment, model, seconds=args.seconds, seed=number)
        rmsd = split_rmsd(probabilities(sample), mrbayes_splits(alignment, files))
        print(
            f"{taxa} taxa, {sites} sites, {model.priors.branches}: {sample.stop} in "
            f"{sample.diagnostics.cpu_seconds:.0f} s, split RMSD {rmsd:.4f} (MrBayes's own error "
            f"{apart / 2:.4f}), evidence {sample.log_evidence:.3f} +- "
            f"{sample.log_evidence_se:.3f}, overlap {sample.diagnostics.overlap:.2f}",
            *sample.doubts.all,
            flush=True,
        )


if __name__ == "__main__":
    main()
