"""The model as a table of subsets by parameters, with its priors and constraints."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from treevidence.formats.messages import counted
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import PARAMETERS, Distribution
from treevidence.models.specification import Model
from treevidence.report import terms
from treevidence.trees.splits import as_split, tips_of
from treevidence.wording import first_few

KAPPA_TIES = "010010"
KEY = (
    'A parameter is a subset\'s "own", or is shared by "all" or by the subsets that have the same '
    '"group" in that column.'
)
_HEADINGS = {
    "rates": "Rates",
    "frequencies": "Frequencies",
    "shape": "Shape",
    "pinvar": "Pinvar",
    "multipliers": "Multiplier",
}
_STATES = {"dna": "base", "protein": "amino acid"}
_SUBJECTS = {"shape": "gamma shape", "pinvar": "proportion of invariant sites"}
_WIDTH, _LONGEST_NAME = 100, 24
_CONSTRAINTS_SHOWN, _TAXA_SHOWN = 8, 5  # on the terminal


class Parameter(NamedTuple):
    kind: str  # a field of Priors
    subject: str  # in words
    subsets: tuple[int, ...]  # that share it; multipliers are one parameter
    prior: str

    @property
    def is_fixed(self) -> bool:
        return self.prior.startswith("fixed")


class NamedConstraint(NamedTuple):
    name: str
    kind: Literal["hard", "negative", "partial", "negative partial"]
    taxa: list[str]
    others: list[str]  # from which those are parted, unless they are all the rest

    def text(self, most: int | None = None) -> str:
        taxa, others = (first_few(side, most or len(side)) for side in (self.taxa, self.others))
        verb = "must not" if "negative" in self.kind else "must"
        claim = f"be parted from {others}" if others else "be a clade"
        return f"{self.name}{': ' * bool(self.name)}{taxa} {verb} {claim}."


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


def parameters_of(model: Model) -> list[Parameter]:
    """Each once, whether it is estimated or fixed. Multipliers of 1 are not among them."""
    found = [
        _parameter(model, kind, model.sharing(kind, subset), prior)
        for kind in PARAMETERS
        if kind != "multipliers"
        for subset, prior in model.priors_by_subset(kind).items()
    ]
    for subset, part in enumerate(model.substitutions):
        if part.is_mixed and part.kind == "protein":
            subsets = model.sharing("rates", subset)
            found.append(Parameter("rates", "amino acid matrix", subsets, "mixed"))
    if own := model.multiplied:
        numbers = tuple(own.values())
        prior = Distribution("dirichlet", numbers if len(set(numbers)) > 1 else numbers[:1])
        found.append(Parameter("multipliers", "rate multipliers", tuple(own), str(prior)))
    return sorted(dict.fromkeys(found), key=lambda each: PARAMETERS.index(each.kind))


def _parameter(model: Model, kind: str, subsets: tuple[int, ...], prior: str) -> Parameter:
    part = model.substitutions[subsets[0]]
    given = getattr(model.subset_priors[subsets[0]], kind)
    if kind == "frequencies":
        subject = f"{_STATES.get(part.kind, 'state')} frequencies"
        if given.family == "fixed" and len(given.numbers) == part.frequency_count:
            prior = str(given._replace(numbers=tuple(float(f"{x:.4g}") for x in given.numbers)))
        return Parameter(kind, subject, subsets, prior)
    if kind != "rates":
        return Parameter(kind, _SUBJECTS[kind], subsets, prior)
    if len(set(part.ties)) == len(part.ties):
        return Parameter(kind, "substitution rates", subsets, prior)
    # Tied rates count once, so the prior in use is not quite the one that was given.
    layout, is_kappa = layout_of(model), part.ties == KAPPA_TIES
    if given.family == "fixed":
        rates = layout.subsets[subsets[0]].rates
        prior = f"fixed({rates[1].low / rates[0].low:g})" if is_kappa else prior
    elif is_kappa:
        block = next(b for b in layout.blocks if (b.kind, b.subsets) == (kind, subsets))
        prior = str(Distribution("beta", block.concentrations))
    return Parameter(kind, "kappa" if is_kappa else "distinct substitution rates", subsets, prior)


def priors_of(model: Model) -> list[tuple[str, str]]:
    """Each subject with its prior, and with that prior's subsets unless it serves them all."""
    mean = f", of mean {model.prior_mean:g}" if model.prior_mean else ""
    found: dict[str, dict[str, list[int]]] = {}
    for each in parameters_of(model):
        found.setdefault(each.subject, {}).setdefault(each.prior, []).extend(each.subsets)
    listed = [("branch lengths", f"{model.priors.branches}{mean}")]
    for subject, priors in found.items():
        for prior, subsets in priors.items():
            is_everywhere = len(subsets) == len(model.substitutions)
            listed.append((subject + f" of {numbered(subsets)}" * (not is_everywhere), prior))
    return listed


def numbered(subsets: Iterable[int]) -> str:
    """As in "subsets 1-4, 7"."""
    numbers, words = sorted(subset + 1 for subset in subsets), []
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [str(number) for _, number in pairs]
        words += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else run
    return f"subset{'s' * (len(numbers) > 1)} {', '.join(words)}"


def short_name(model: Model) -> str:
    """Each subset's model is listed only while they are few."""
    names = [part.name for part in model.substitutions]
    return model.name if len(names) <= 4 else first_few(list(dict.fromkeys(names)), 4)


def subset_table(model: Model, sites: int) -> Table:
    """`sites` are those of the whole alignment."""
    subsets = model.partition.subsets if model.partition else ()
    named = [(subset.name, len(subset.sites)) for subset in subsets] or [("all", sites)]
    columns = terms.columns({part.kind for part in model.substitutions}).capitalize()
    headings = ["", "Subset", columns, "Model"]
    rows = [
        [str(number), name, f"{size:,}", part.name]
        for number, ((name, size), part) in enumerate(
            zip(named, model.substitutions, strict=True), 1
        )
    ]
    parameters = parameters_of(model)
    for kind, heading in _HEADINGS.items():
        cells = _cells([each for each in parameters if each.kind == kind], len(rows))
        if cells or (kind == "multipliers" and len(rows) > 1):
            headings.append(heading)
            for subset, row in enumerate(rows):
                row.append(cells.get(subset, "1" if kind == "multipliers" else "-"))
    return Table(headings, rows)


def _cells(parameters: list[Parameter], subsets: int) -> dict[int, str]:
    cells: dict[int, str] = {}
    groups = 0
    for each in parameters:
        if each.is_fixed:
            cell = "fixed"
        elif len(each.subsets) == 1 or each.kind == "multipliers":
            cell = "own"
        elif len(each.subsets) == subsets:
            cell = "all"
        else:
            groups += 1
            cell = f"group {groups}"
        cells |= dict.fromkeys(each.subsets, cell)
    return cells


def is_topology_fixed(model: Model, tips: int) -> bool:
    hard = (each for each in model.constraints if each.is_wanted and not each.is_partial(tips))
    splits = {as_split(each.inside, tips) for each in hard}
    return sum(1 < split.bit_count() < tips - 1 for split in splits) == tips - 3 > 0


def named_constraints(model: Model, taxa: Sequence[str]) -> list[NamedConstraint]:
    found = []
    for each in model.constraints:
        inside, outside = ([taxa[t] for t in tips_of(side)] for side in (each.inside, each.outside))
        if not each.is_partial(len(taxa)):
            side = min(inside, outside, key=len) if not each.name else inside
            found.append(
                NamedConstraint(each.name, "hard" if each.is_wanted else "negative", side, [])
            )
        else:
            found.append(
                NamedConstraint(
                    each.name, "partial" if each.is_wanted else "negative partial", inside, outside
                )
            )
    return found


def topology_prior(model: Model, tips: int) -> str:
    if is_topology_fixed(model, tips):
        return f"fixed, with {counted(tips - 3, 'split')}"
    if not model.constraints:
        return "uniform"
    return f"uniform among those that keep to {counted(len(model.constraints), 'constraint')}"


def announcement(model: Model, taxa: Sequence[str]) -> str:
    """For the terminal, before sampling. A simple model takes one line."""
    lines = [model.describe()] if len(model.substitutions) == 1 else _partition_lines(model)
    if model.constraints:
        lines.append(f"Topology: {topology_prior(model, len(taxa))}.")
    if not is_topology_fixed(model, len(taxa)):
        constraints = named_constraints(model, taxa)
        lines += [_wrapped(each.text(_TAXA_SHOWN)) for each in constraints[:_CONSTRAINTS_SHOWN]]
        if others := constraints[_CONSTRAINTS_SHOWN:]:
            lines.append(f"  The report lists the other {len(others):,}.")
    return "\n".join(lines)


def _partition_lines(model: Model) -> list[str]:
    opening, _, _ = model.describe().rpartition(" Priors: ")
    headings, rows = subset_table(model, 0)
    cells = [[_shortened(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = ">", "<", ">", *"<" * len(widths)
    table = [
        "  ".join(f"{c:{side}{w}}" for c, side, w in zip(row, sides, widths, strict=False))
        for row in cells
    ]
    return [
        opening.replace(model.name, short_name(model), 1),
        *(f"  {line}".rstrip() for line in table),
        *[_wrapped(KEY)] * bool(model.links),
        "Priors:",
        *(_wrapped(f"{subject}: {prior}") for subject, prior in priors_of(model)),
    ]


def _shortened(name: str) -> str:
    """Cut from the middle, since long names tend to differ at their ends."""
    name, half = " ".join(name.split()), (_LONGEST_NAME - 2) // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}..{name[-half:]}"


def _wrapped(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
    )
