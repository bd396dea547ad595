"""A locus and its result as plain data: what the tables need, and what a later clade does."""

import base64
import gzip
import json
import zlib
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment, Characters
from treevidence.data.alphabets import Alphabet
from treevidence.formats.atomic import atomic_path
from treevidence.mcmc.results import (
    CladeOdds,
    Diagnostics,
    Doubts,
    Draws,
    PosteriorSample,
    ProbableTree,
    Splits,
)
from treevidence.trees.consensus import Branch, Consensus, Interval
from treevidence.trees.topology import Topology

STORE_VERSION = 1  # it is part of each result's digest

_LEADS = 200  # drawn trees, from which a clade's search starts


def packed_alignment(alignment: Alignment) -> dict[str, Any]:
    return {
        "taxa": alignment.taxa,
        "states": _text(alignment.states),
        "alphabets": [astuple(each.alphabet) for each in alignment.characters],
        "alphabet_numbers": _text(alignment.alphabet_numbers()),
    }


def _text(codes: NDArray[np.integer]) -> str:
    return base64.b64encode(codes.astype(np.uint8).tobytes()).decode()


def unpacked_alignment(packed: dict[str, Any]) -> Alignment:
    states, numbers = (
        np.frombuffer(base64.b64decode(packed[name]), np.uint8).copy()
        for name in ("states", "alphabet_numbers")
    )
    characters = tuple(
        Characters(Alphabet(*_tuples(fields)), tuple(np.flatnonzero(numbers == number).tolist()))
        for number, fields in enumerate(packed["alphabets"])
    )
    return Alignment(tuple(packed["taxa"]), states.reshape(-1, len(numbers)), None, characters)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


@dataclass
class Stored:
    """Splits are in hexadecimal, since JSON's readers round large integers."""

    taxa: list[str]
    sites: int
    seed: int
    model: str
    substitutions: list[tuple[str, Any]]  # each one's name and kind
    parameters: dict[str, list[Any]]
    branches: dict[str, Any]  # of the unrooted consensus
    sample: dict[str, Any]
    notes: list[str]
    cut_at: float | None  # the limit in seconds, if it cut the work short
    cpu_seconds: float
    odds: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """None if it is missing or damaged, so that it is computed again."""
        try:
            return cls(**json.loads(gzip.decompress(path.read_bytes())))
        except (FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error, ValueError, TypeError):
            return None

    def save(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            temporary.write_bytes(gzip.compress(json.dumps(vars(self)).encode(), mtime=0))

    def serves(self, seconds: float) -> bool:
        """More time is a reason to start again only where time ran out."""
        return self.cut_at is None or self.cut_at >= seconds

    def has_odds(self, split: str, seconds: float) -> bool:
        if (test := self.odds.get(split)) is None:
            return False
        return bool(self.clade(split).stop == "converged" or test["limit"] >= seconds)

    def add_odds(self, split: str, odds: CladeOdds, limit: float, cpu_seconds: float) -> None:
        self.odds[split] = {"odds": odds._asdict(), "limit": limit, "cpu_seconds": cpu_seconds}

    def clade(self, split: str) -> CladeOdds:
        return CladeOdds(**self.odds[split]["odds"])

    @property
    def consensus(self) -> Consensus:
        branches = {
            int(clade, 16): Branch(Interval(*length), probability)
            for clade, (length, probability) in self.branches.items()
        }
        return Consensus(self.taxa, branches)


def packed_branches(tree: Consensus) -> dict[str, Any]:
    return {f"{clade:x}": (each.length, each.probability) for clade, each in tree.branches.items()}


def packed_sample(sample: PosteriorSample) -> dict[str, Any]:
    """Of the draws, only some topologies are kept."""
    splits, drawn, best = sample.splits, sample.draws.topologies, sample.trees[0]
    leads = drawn[:: -(-len(drawn) // _LEADS)]
    return vars(sample) | {
        "splits": [
            [f"{split:x}" for split in splits.splits],
            splits.probabilities.tolist(),
            splits.std_errors.tolist(),
        ],
        "trees": [best.topology.parents.tolist(), best.probability, best.std_error],
        "draws": [[each.parents.tolist() for each in leads], sample.draws.effective],
    }


def unpacked_sample(packed: dict[str, Any]) -> PosteriorSample:
    splits, probabilities, errors = packed["splits"]
    (best, *chance), (leads, effective) = packed["trees"], packed["draws"]
    none = np.empty(0)
    fields: dict[str, Any] = {
        "splits": Splits(
            [int(split, 16) for split in splits], np.array(probabilities), np.array(errors), none
        ),
        "trees": [ProbableTree(_topology(best), *chance)],
        "draws": Draws(list(map(_topology, leads)), none, none, np.arange(0), effective),
        "doubts": Doubts(*_tuples(packed["doubts"])),
        "diagnostics": Diagnostics(*packed["diagnostics"]),
    }
    return PosteriorSample(**packed | fields)


def _topology(parents: list[int]) -> Topology:
    return Topology(np.array(parents, np.intc).tobytes())
