"""DS1 to DS5, and input files that every program accepts."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from suite.bench import ROOT
from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_inputs
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.marginal.estimators.table import Method, resolve_methods
from treevidence.marginal.runner import Row, estimate_rows
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.study.catalogue import DOWNLOADS, Catalogue
from treevidence.study.download import fetch
from treevidence.study.layout import file_sha256
from treevidence.trees.input_tree import Tree
from treevidence.trees.topology import Topology

NAMES = ("DS1", "DS2", "DS3", "DS4", "DS5")
DOWNLOAD_FOLDER = ROOT / DOWNLOADS

_LETTERS = np.array(list(DNA.letters))


class Dataset(NamedTuple):
    name: str
    alignment: Alignment
    trees: list[Tree]  # the most probable first
    files: list[Path]

    @property
    def top(self) -> Topology:
        return self.trees[0].topology

    def estimate(
        self,
        methods: str | Sequence[Method],
        trees: slice = slice(1),
        model: Model | None = None,
        **options: Any,
    ) -> list[Row]:
        chosen, settings = resolve_methods(methods), Settings(model or Model())
        return estimate_rows(self.alignment, self.trees[trees], chosen, settings, **options)

    def lengths(self, count: int) -> Floats:
        """Draws from the prior, stored by column as the samplers store theirs."""
        shape = self.top.branch_count, count
        return np.random.default_rng(1).exponential(Model().prior_mean, shape).T


@cache
def load(name: str) -> Dataset:
    entry = Catalogue(ROOT / "data").entry(name)
    files = []
    for file in (entry["alignment"], *entry["reference"]):
        path = ROOT / file["path"]
        if not path.exists() or file_sha256(path) != file["sha256"]:
            fetch(file["url"], file["sha256"], path)
        files.append(path)
    return Dataset(name, *load_inputs(*files), files)


def plain_names(count: int) -> list[str]:
    return [f"t{row:06}" for row in range(count)]


def sequences(alignment: Alignment) -> dict[str, str]:
    rows = ("".join(_LETTERS[states]) for states in alignment.states)
    return dict(zip(plain_names(len(alignment.taxa)), rows, strict=True))


def newick(topology: Topology) -> str:
    return to_newick(topology, plain_names(topology.tip_count))


def write_inputs(
    stem: Path, alignment: Alignment, topologies: Iterable[Topology]
) -> tuple[Path, Path]:
    fasta, trees = stem.with_suffix(".fasta"), stem.with_suffix(".nwk")
    fasta.write_text("".join(f">{name}\n{row}\n" for name, row in sequences(alignment).items()))
    trees.write_text("".join(f"{newick(topology)}\n" for topology in topologies))
    return fasta, trees
