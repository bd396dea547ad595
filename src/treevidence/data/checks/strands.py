"""DNA that was read from the other strand.

Short words of each sequence are sought in the consensus and in its reverse complement, wherever
they lie. So it does not matter how an aligner has since spread the sequence out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from treevidence.data.alignment import Codes
from treevidence.data.checks.states import UNKNOWN, States

_CHANCE = 1e-3  # that a word is found by accident
_LONGEST_WORD = 30
_NEIGHBOURS = 100  # sites on each side, by which an insertion is told from a gene of few taxa
# A reversed stretch has this many different words, and is longer than the stem of a hairpin.
_FEWEST_WORDS = 20
_SHORTEST = 80
_LEAST_DENSITY = 0.03
_WHOLE = 0.1  # a sequence is reversed whole if no more than this share of its words fit as they are


class Reversal(NamedTuple):
    row: int
    first: int  # the columns between which the reversed words lie
    last: int
    is_whole: bool


def reversals(bases: States) -> list[Reversal]:
    consensus, frequencies = _backbone(bases), bases.frequencies
    if len(consensus) < _SHORTEST or frequencies.max() == 1:
        return []
    agreement = frequencies @ frequencies
    length = min(math.ceil(math.log(_CHANCE / len(consensus), agreement)), _LONGEST_WORD)
    forward = _words(consensus, length)
    # A word of an inverted repeat is on both strands, and counts as being the right way round.
    both = np.concatenate([forward, _words(3 - consensus[::-1], length)])
    known, places = np.unique(both, return_index=True)
    is_reversed, found = places >= len(forward), []
    for row, cells in enumerate(bases.cells):
        if len(columns := np.flatnonzero(cells != UNKNOWN)) < _SHORTEST:
            continue
        words = _words(cells[columns], length)
        nearest = np.searchsorted(known, words).clip(max=len(known) - 1)
        hits = np.flatnonzero(known[nearest] == words)
        backwards = is_reversed[nearest[hits]]
        if runs := _reversed_runs(words, hits, backwards):
            first, last = columns[[runs[0][0], runs[-1][-1] + length - 1]].tolist()
            found.append(Reversal(row, first, last, bool(backwards.mean() >= 1 - _WHOLE)))
    return found


def _backbone(bases: States) -> Codes:
    """The consensus, less the insertions that would break its words."""
    depths = bases.counts.sum(axis=0)
    nearby = sliding_window_view(np.pad(depths, _NEIGHBOURS), 2 * _NEIGHBOURS + 1).max(axis=1)
    return np.asarray(bases.consensus()[(depths > 1) & (2 * depths >= nearby)])


def _words(bases: Codes, length: int) -> NDArray[np.int64]:
    """The word that starts at each place, as a number."""
    return np.convolve(bases.astype(np.int64), 4 ** np.arange(length, dtype=np.int64), "valid")


def _reversed_runs(
    words: NDArray[np.int64], hits: NDArray[np.intp], backwards: NDArray[np.bool_]
) -> list[NDArray[np.intp]]:
    """The places of reversed words, in each long stretch that has no word the right way round."""
    edges = np.flatnonzero(np.diff(backwards, prepend=False, append=False)).reshape(-1, 2)
    runs = (hits[start:end] for start, end in edges if end - start >= _FEWEST_WORDS)
    return [
        run
        for run in runs
        if (span := run[-1] - run[0]) >= _SHORTEST
        and len(np.unique(words[run])) >= max(_FEWEST_WORDS, _LEAST_DENSITY * span)
    ]
