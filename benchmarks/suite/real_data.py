"""Analyses that people really ran, and how far the splits of independent runs lie apart.

The files are other people's and are never committed. TREEVIDENCE_REAL names their folder,
but for MrBayes's examples, which come with its Debian package.
"""

import os
import warnings
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_alignment

VARIABLE = "TREEVIDENCE_REAL"
NO_FOLDER = f"Set {VARIABLE} to the folder that holds the real analyses."
JUDGED_ABOVE = 0.01
EXAMPLES = Path("/usr/share/doc/mrbayes/examples")


class Analysis(NamedTuple):
    file: str  # in the folder, unless the path is absolute
    source: str  # a repository on GitHub
    partition: str | None = None  # a file beside the alignment, or a name in it
    model: str | None = None  # None leaves it to `infer`
    data: str | None = None

    def scheme(self, folder: Path) -> str | None:
        is_file = self.partition is not None and self.partition.endswith(".part")
        return str(folder / self.partition) if is_file else self.partition

    def alignment(self, folder: Path) -> Alignment:
        with warnings.catch_warnings(action="ignore"):
            return load_alignment(folder / self.file, data=self.data)


_RAXML = "stamatak/test-Datasets"
_MRBAYES = "NBISweden/MrBayes"
_SHRUBS = "vickycul/Archive-Culshaw-et-al-2021a_AJB_RandFloraCamptolomaOrigin"
ANALYSES = {
    "grasses": Analysis("grasses.phy", f"{_RAXML}, 59", "grasses.part"),
    "frogs": Analysis("frogs.nex", "pedrotaucce/new_adenomera_AF", "PartitionFinder"),
    "lizards": Analysis("lizards.nex", "chalco777/arenicolus-tcs-mrbayes-ebsp", "parts", "GTR+G"),
    "fungi": Analysis("fungi.nex", "dspak/e14504f"),
    "fungi_genes": Analysis("fungi_genes.nex", "dspak/e14504f", "all", "GTR+G"),
    "barcodes": Analysis("barcodes.nex", "ObreroFuturista/phylo_m"),
    "alleles": Analysis("alleles.nex", "katherinermartin/Hawaii_Chelonia_mydas"),
    "maples": Analysis("maples.phy", f"{_RAXML}, 354", model="GTR+G"),
    "taxa150": Analysis("taxa150.phy", f"{_RAXML}, 150", model="GTR+G"),
    "taxa218": Analysis("taxa218.phy", f"{_RAXML}, 218", model="GTR+G"),
    "mammals": Analysis("mammals.phy", f"{_RAXML}, 128", "mammals.part", "GTR+G"),
    "taxa1288": Analysis("taxa1288.phy", f"{_RAXML}, 1288", model="GTR+G"),
    "ovomucoids": Analysis(str(EXAMPLES / "avian_ovomucoids.nex"), _MRBAYES),
    "proteins140": Analysis("proteins140.phy", f"{_RAXML}, 140"),
    "spiders": Analysis("spiders.nex", "jpj73/Jordan_etal_2021"),
    "bands": Analysis("bands.nex", "CJMvS/CBC_Tutorials"),
    "shrubs": Analysis("shrubs.nex", _SHRUBS, "favored", data="all"),
    "cynmix": Analysis(str(EXAMPLES / "cynmix.nex"), _MRBAYES, "favored", data="all"),
}


def real_folder() -> Path | None:
    return Path(named).expanduser() if (named := os.environ.get(VARIABLE)) else None


def credit(names: Sequence[str]) -> str:
    return f"Data from GitHub: {'; '.join(f'{name}, {ANALYSES[name].source}' for name in names)}."


def tabulated(runs: Sequence[Mapping[Hashable, float]]) -> Floats:
    """Runs by splits, in the order in which they first appear. A split that a run lacks is 0."""
    splits = dict.fromkeys(split for run in runs for split in run)
    return np.array([[run.get(split, 0.0) for split in splits] for run in runs])


def error_between(probabilities: Floats) -> float:
    """Of one run: the root mean square deviation of the splits that pool to above 0.01."""
    judged = probabilities[:, probabilities.mean(axis=0) > JUDGED_ABOVE]
    return float(np.sqrt(judged.var(axis=0, ddof=1).mean()))
