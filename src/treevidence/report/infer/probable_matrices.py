"""The posterior probabilities of the matrices over which a mixed model averages."""

import math
from typing import NamedTuple

import numpy as np

from treevidence.mcmc.diagnostics.standard_errors import squared_error
from treevidence.mcmc.history import BATCHES
from treevidence.mcmc.results import Draws
from treevidence.models.mixed import MIXED_PROTEINS, MIXED_TIES
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.models.substitution import MATRICES, PAIRS, Substitution

LISTED_FROM = 0.01
_LEAST_LISTED = 3


class Matrix(NamedTuple):
    name: str | None  # most of those of DNA have none
    code: str | None  # of DNA, as MrBayes writes it: equal digits are equal rates
    probability: float
    std_error: float

    @property
    def groups(self) -> str:
        """As in "AC=AT=CG=GT, AG=CT"."""
        code = self.code or ""
        tied = (
            "=".join(pair for pair, digit in zip(PAIRS, code, strict=True) if digit == group)
            for group in dict.fromkeys(code)
        )
        return ", ".join(tied)


class Mixture(NamedTuple):
    subsets: tuple[int, ...]  # that share the matrix
    choices: int
    matrices: list[Matrix]  # the most probable first


def probable_matrices(model: Model, draws: Draws) -> list[Mixture]:
    layout, found = layout_of(model), []
    blocks = [block for block in layout.blocks if block.choices]
    values = layout.values(draws.points[:, draws.topologies[0].branch_count :]) if blocks else []
    for block in blocks:
        part, drawn = model.substitutions[block.subsets[0]], values[block.subsets[0]].matrix
        shares = np.bincount(drawn, minlength=block.choices) / len(drawn)
        errors = _std_errors(drawn, draws.runs, block.choices)
        count = max((shares >= LISTED_FROM).sum(), min(_LEAST_LISTED, np.count_nonzero(shares)))
        matrices = [
            Matrix(*_names(part, place), float(shares[place]), float(errors[place]))
            for place in np.argsort(-shares, kind="stable")[:count].tolist()
        ]
        found.append(Mixture(block.subsets, block.choices, matrices))
    return found


def _std_errors(drawn: np.ndarray, runs: np.ndarray, choices: int) -> np.ndarray:
    """As for splits, a matrix that every draw has is still in doubt by about one draw."""
    by_run = [drawn[runs == run] for run in np.unique(runs)]
    if len(by_run) < 2 or min(map(len, by_run)) < BATCHES:
        return np.full(choices, math.inf)
    means = [
        [np.bincount(each, minlength=choices) / len(each) for each in np.array_split(run, BATCHES)]
        for run in by_run
    ]
    return np.asarray(np.sqrt(squared_error(np.array(means)) + len(drawn) ** -2.0))


def _names(part: Substitution, place: int) -> tuple[str | None, str | None]:
    if part.kind == "protein":
        return MIXED_PROTEINS[place], None
    ties = MIXED_TIES[place]
    is_named = any(matrix.ties == ties for matrix in MATRICES)
    name = Substitution(ties, part.free_frequencies).matrix_name if is_named else None
    return name, "".join(str(int(digit) + 1) for digit in ties)
