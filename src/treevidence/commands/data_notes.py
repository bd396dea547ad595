"""What is amiss with the data, in sentences. No number depends on it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import ALPHABETS, Kind
from treevidence.data.checks.composition import Bias, biases
from treevidence.data.checks.constant_sites import shortage
from treevidence.data.checks.coverage import connected_sets, nearly_empty
from treevidence.data.checks.relatedness import Stranger, strangers
from treevidence.data.checks.states import plain_states
from treevidence.data.checks.strands import Reversal, reversals
from treevidence.formats.messages import counted, listing, show
from treevidence.formats.partitions.loading import declarations_of
from treevidence.models.specification import Model
from treevidence.models.substitution import CODING_PARTS, KIND_NAMES, Coding
from treevidence.wording import first_few

_MOST_NAMES = 20
_MOST_SETS = 5
_COMPOSITIONS: dict[Kind, str] = {
    "dna": "a base composition",
    "protein": "an amino-acid composition",
}


def data_notes(alignment: Alignment, model: Model) -> list[str]:
    notes = list(_on_coverage(alignment))
    for kind in alignment.kinds:
        misfits, biased = _on_sequences(alignment, kind) if kind in _COMPOSITIONS else ([], [])
        # One sequence that does not fit is enough to leave few sites constant.
        notes += [*(misfits or _on_constant_sites(alignment, model, kind)), *biased]
    return notes


def _on_coverage(alignment: Alignment) -> Iterator[str]:
    known, taxa = alignment.is_known(), alignment.taxa
    sizes = known.sum(axis=1)
    if empty := [taxa[row] for row in np.flatnonzero(sizes == 0)]:
        has, it, them = _pronouns(empty)
        is_partial = bool(declarations_of(alignment).other_sites)
        yield (
            f"{listing(empty, _MOST_NAMES)} {has} no data{' at the sites in use' * is_partial}, so "
            f"{it} can go anywhere in the tree, which lowers the support of every clade. Remove "
            f"{them}{', or use the other kinds of data too, with --data all' * is_partial}."
        )
    if rows := np.flatnonzero(nearly_empty(alignment) & (sizes > 0)).tolist():
        has, it, them = _pronouns(rows)
        named = [f"{show(taxa[row])} ({counted(sizes[row], 'site')})" for row in rows]
        yield (
            f"{first_few(named, _MOST_NAMES)} {has} almost no data, of {known.shape[1]:,} sites. "
            f"If {it} cannot be placed, other clades lose support too, so try a run without {them}."
        )
    if len(groups := connected_sets(known)) > 1:
        sets = [f"({listing([taxa[row] for row in rows])})" for rows in groups]
        yield (
            f"The taxa fall into {len(sets):,} sets that share no site: "
            f"{first_few(sets, _MOST_SETS)}. The data cannot say how the sets are related, so "
            "analyse them apart or, if they are genes of the same taxa, join each taxon's rows."
        )


def _on_sequences(alignment: Alignment, kind: Kind) -> tuple[list[str], list[str]]:
    """The notes on those that do not fit the others, and on the composition of the rest."""
    alignment = alignment.of_sites(alignment.sites_of(kind))
    states = plain_states(alignment.states, ALPHABETS[kind])
    turned = reversals(states) if kind == "dna" else []
    states = states.without([each.row for each in turned])
    odd = strangers(states, kind)
    if odd and kind == "dna" and shortage(alignment):
        odd = []  # an outgroup may well differ at most SNPs
    turned += [Reversal(each.row, 0, -1, is_whole=True) for each in odd if each.is_reversed]
    misfits = list(_of_reversals(sorted(turned), alignment))
    if unrelated := [each for each in odd if not each.is_reversed]:
        misfits.append(_of_strangers(unrelated, alignment.taxa, kind))
    biased = biases(states.without([each.row for each in odd]), ALPHABETS[kind])
    return misfits, [_of_biases(biased, alignment.taxa, kind)] if biased else []


def _of_reversals(turned: list[Reversal], alignment: Alignment) -> Iterator[str]:
    taxa, sites = alignment.taxa, declarations_of(alignment).sites + 1
    if whole := [taxa[each.row] for each in turned if each.is_whole]:
        yield (
            f"{listing(whole, _MOST_NAMES)} {'seem' + 's' * (len(whole) == 1)} to be "
            "reverse-complemented, since the other strand fits the rest of the alignment far "
            f"better. Turn {_pronouns(whole)[2]} round, and align again."
        )
    if parts := [
        f"{show(taxa[row])} (around sites {sites[first]}-{sites[last]})"
        for row, first, last, is_whole in turned
        if not is_whole
    ]:
        yield (
            f"A part of {counted(len(parts), 'sequence')} seems to be reverse-complemented, since "
            f"its other strand fits the other taxa far better: {first_few(parts, _MOST_NAMES)}. "
            "Turn that gene round, and align it again."
        )


def _of_strangers(unrelated: list[Stranger], taxa: Sequence[str], kind: Kind) -> str:
    named = [
        f"{show(taxa[each.row])} ({each.identity:.0%} identical at best)" for each in unrelated
    ]
    is_one = len(named) == 1
    return (
        f"{first_few(named, _MOST_NAMES)} {'resembles' if is_one else 'resemble'} no other "
        f"{'DNA' if kind == 'dna' else kind} sequence, whereas a typical one is "
        f"{unrelated[0].typical:.0%} identical to its nearest. Check that "
        f"{'it is' if is_one else 'each is'} the right gene, and is aligned with the rest."
    )


def _of_biases(biased: list[Bias], taxa: Sequence[str], kind: Kind) -> str:
    named = [
        f"{show(taxa[row])} ({share:.0%} {states} against {expected:.0%})"
        for row, states, share, expected in biased
    ]
    has, _, them = _pronouns(named)
    return (
        f"{counted(len(named), 'sequence')} {has} {_COMPOSITIONS[kind]} far from that of the "
        f"others at the same sites: {first_few(named, _MOST_NAMES)}. The model assumes one "
        "composition for all, and may group taxa by it, so see whether the tree changes without "
        f"{them}."
    )


def _on_constant_sites(alignment: Alignment, model: Model, kind: Kind) -> Iterator[str]:
    """Subsets are judged together, since third positions alone may well all vary."""
    subsets = model.subset_sites or [range(alignment.states.shape[1])]
    uncorrected = [
        (sites, part)
        for sites, part in zip(subsets, model.substitutions, strict=True)
        if part.kind == kind and part.coding == "all"
    ]
    if not uncorrected:
        return
    columns = np.sort(np.concatenate([sites for sites, _ in uncorrected]))
    if not (found := shortage(alignment.of_sites(columns))):
        return
    coding: Coding = "noabsencesites" if found.is_of_absence else "variable"
    example = replace(uncorrected[0][1], invariant=False, coding=coding).name
    if kind == "restriction" and "dna" in alignment.kinds:
        example = example.replace("F81", "GTR2")  # F81 would be taken for the DNA too
    noun = "sites" if kind in _COMPOSITIONS else "characters"
    count = f"Only {found.constant:,}" if found.constant else "None"
    whose = f" of the {KIND_NAMES[kind]}" * (len(alignment.kinds) > 1)
    state = "absent from all taxa" if found.is_of_absence else "constant"
    yield (
        f"{count} of the {found.sites:,} {noun}{whose} {'are' if found.constant > 1 else 'is'} "
        f"{state}. If such {noun} were left out{', as from SNP data' * (kind == 'dna')}, the "
        f"branches will come out too long unless the model has {CODING_PARTS[coding]}, as in "
        f"{example}."
    )


def _pronouns(named: Sequence[object]) -> tuple[str, str, str]:
    return ("has", "it", "it") if len(named) == 1 else ("have", "they", "them")
