"""An alignment's patterns as `Sites` takes them: a *part* for each subset and alphabet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, Codes
from treevidence.data.alphabets import DNA, standard
from treevidence.data.patterns import Patterns, jc69_patterns, kept_with_alignment, subset_patterns
from treevidence.models.ascertainment import is_observable, ruled_out, unobservable_patterns
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution


class Part(NamedTuple):
    """The patterns that could not have been observed follow the others in `codes`."""

    subset: int
    substitution: Substitution
    codes: Codes  # taxa by patterns
    weights: Floats  # of the observed patterns
    state_count: int
    is_ordered: bool
    # By code: each state, all states, and the other sets in use. Empty on the fast path of DNA.
    sets: tuple[int, ...]
    copies: Floats  # with the next, as in `Unobservable`
    constants: int
    ruled_out: int  # the states at which no character can be constant, as bits
    conditioned: float  # the characters that are divided by this part's chance of being observable

    def padded(
        self, lanes: int, unobservable: Floats | None
    ) -> tuple[Codes, Floats, NDArray[np.uint32]]:
        """Codes, weights, and the states that all of a pattern's cells allow, in whole vectors."""
        extra = (0, -self.codes.shape[1] % lanes)
        missing = self.state_count if self.sets else DNA.missing
        codes = np.pad(self.codes, ((0, 0), extra), constant_values=missing)
        others = np.zeros_like(self.copies) if unobservable is None else unobservable
        common = np.zeros(codes.shape[1], np.uint32)
        if self.substitution.invariant:
            sets = np.array(self.sets, np.uint32)[codes] if self.sets else codes
            common[:] = np.bitwise_and.reduce(sets, axis=0)
        return codes, np.pad(np.append(self.weights, others), extra), common


def is_plain_jc69(model: Model) -> bool:
    return model.substitutions == (Substitution(),)


@kept_with_alignment
def parts_of(alignment: Alignment, model: Model, has_fast_path: bool) -> list[Part]:
    first, *others = substitutions = model.substitutions
    found = subset_patterns(alignment, model.subset_sites)
    if any(each.alphabet.kind != substitutions[each.subset].kind for each in found):
        raise ValueError("the model is for another kind of data")
    if any(each.invariant and each.coding != "all" for each in substitutions):
        raise ValueError("invariant sites could not have been observed")
    if not is_observable(alignment, model).all():
        raise ValueError("some characters are at odds with the model's coding")
    if not others and first == Substitution(categories=first.categories, invariant=first.invariant):
        found = [jc69_patterns(alignment)]
    parts = []
    for subset, substitution in enumerate(substitutions):
        own = [each for each in found if each.subset == subset]
        if substitution.coding == "informative":
            parts += _with_binary_correction(own, substitution)
        else:
            sizes = [each.weights.sum() * (substitution.coding != "all") for each in own]
            parts += [
                _part(each, substitution, size, has_fast_path)
                for each, size in zip(own, sizes, strict=True)
            ]
    return parts


def _with_binary_correction(own: list[Patterns], substitution: Substitution) -> list[Part]:
    """As in MrBayes, any character is taken to be as often informative as a binary one is."""
    if len(own[0].alphabet.states) != 2:
        own = [Patterns(own[0].states[:, :0], np.zeros(0), standard(2), own[0].subset), *own]
    sizes = [sum(each.weights.sum() for each in own)] + [0.0] * (len(own) - 1)
    return [_part(each, substitution, size, False) for each, size in zip(own, sizes, strict=True)]


def _part(
    patterns: Patterns, substitution: Substitution, conditioned: float, has_fast_path: bool
) -> Part:
    codes, weights, alphabet, subset = patterns
    copies, constants, sets = np.zeros(0), 0, []
    if conditioned:
        unseen, copies, constants = unobservable_patterns(alphabet, substitution.coding, len(codes))
        codes = np.hstack([codes, unseen])
    if conditioned or alphabet.kind != "dna" or not has_fast_path:
        used = np.flatnonzero(np.bincount(codes.ravel())).tolist()
        order = list(dict.fromkeys([*alphabet.definite, alphabet.missing, *used]))
        renumbered = np.zeros(len(alphabet.sets), np.uint8)
        renumbered[order] = range(len(order))
        codes, sets = renumbered[codes], [alphabet.sets[code] for code in order]
    count = len(alphabet.states)
    return Part(
        subset,
        substitution,
        codes,
        weights,
        count,
        alphabet.is_ordered,
        tuple(sets),
        copies,
        constants,
        ruled_out(substitution.coding) & (1 << count) - 1,
        conditioned,
    )
