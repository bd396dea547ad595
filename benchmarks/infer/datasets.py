"""The evidence and the splits of DS1 to DS9 over several seeds, against reference values.

python benchmarks/infer/datasets.py [DS1 DS5:GTR+G ...] [--seeds 10] [--precision 0.005]
"""

from pathlib import Path

import numpy as np
from common import GTR_G, JC, ROOT, load, parser, probabilities, run

from treevidence.mcmc.limits import Limits
from treevidence.study.references.split_tables import split_rmsd

# DS1 to DS5: the credible sets' marginal likelihoods over their mass in very long MrBayes runs.
# DS6 to DS8: where PhyloGFN and an independent importance sampler agree.
EVIDENCE = {
    "DS1": -7108.39,
    "DS2": -26367.71,
    "DS3": -33735.09,
    "DS4": -13329.91,
    "DS5": -8214.39,
    "DS6": -6724.2,
    "DS7": -37331.9,
    "DS8": -8650.4,
}


def reference(path: Path) -> dict[int, float]:
    rows = (line.split("\t") for line in path.read_text().splitlines()[1:])
    bits = str.maketrans(".*", "01")
    return {int(marks.translate(bits)[::-1], 2): float(share) for marks, share, *_ in rows}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("names", nargs="*", default=[*EVIDENCE, "DS9"])
    options.add_argument("--splits", type=Path, default=ROOT / "data" / "splits")
    options.add_argument("--seeds", type=int, default=10)
    options.add_argument("--first-seed", type=int, default=1)
    options.add_argument("--seconds", type=float, default=60, help="of CPU, for each run")
    options.add_argument("--precision", type=float, default=Limits.precision)
    args = options.parse_args()
    limits = {"seconds": args.seconds, "precision": args.precision, "allowance": 600}
    for label in args.names:
        name, _, model_name = label.partition(":")
        model = {"": JC, "GTR+G": GTR_G}[model_name]
        alignment, table = load(name, args.data), args.splits / f"{name}.{model.name}.tsv"
        rows, all_splits = [], []
        for seed in range(args.first_seed, args.first_seed + args.seeds):
            sample = run(alignment, model, seed=seed, **limits)
            all_splits.append(splits := probabilities(sample))
            rmsd = split_rmsd(splits, reference(table)) if table.exists() else np.nan
            found = sample.diagnostics
            rows.append((sample.log_evidence, sample.log_evidence_se, found.cpu_seconds, rmsd))
            print(
                f"  {label} seed {seed}: {sample.stop} in {found.cpu_seconds:.1f} s, evidence "
                f"{sample.log_evidence:.3f} +- {sample.log_evidence_se:.3f}, split error "
                f"{found.split_error:.4f}, RMSD {rmsd:.4f}, overlap {found.overlap:.2f}",
                flush=True,
            )
        if len(rows) > 1:
            evidence, errors, seconds, rmsds = np.transpose(rows)
            apart = [split_rmsd(a, b) for i, a in enumerate(all_splits) for b in all_splits[:i]]
            print(
                f"{label}: evidence {evidence.mean():.3f} (reference {EVIDENCE.get(label)}), "
                f"deviation {evidence.std(ddof=1):.3f}, reported {errors.mean():.3f}; "
                f"{seconds.mean():.0f} s, at most {seconds.max():.0f}; split RMSD "
                f"{rmsds.mean():.4f}, at most {rmsds.max():.4f}; split error between seeds "
                f"{np.sqrt(np.square(apart).mean() / 2):.4f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
