"""The model that a partition file gives a subset, in RAxML's or IQ-TREE's words."""

import re
from collections.abc import Sequence

from treevidence.data.declarations import WrittenSubset
from treevidence.errors import InputError
from treevidence.formats.messages import listing, show, warn
from treevidence.models.substitution import MATRICES, Substitution, parse_substitution

# These say that the sites are DNA, or ask IQ-TREE to choose, and leave the model open.
_NO_MODEL = {"", "DNA", "DNAX", "DNAF", "NT", "MFP", "MF", "TEST", "TESTNEW"}
_MATRICES = {name.upper() for row in MATRICES for name in row.equal_names + row.free_names}
_UNMISTAKABLE = re.compile(r"^(?:JC|F81|K80|K2P|HKY|GTR)\b|\+(?:[IG]|[GR][0-9]+|F[OQ]?|ASC)\b")
_VALUES = re.compile(r"\{[^{}]*\}")
# RAxML-NG's ways to fix a value or to scale a subset's branches, once the values are gone.
_FIXED = {r"\+FU\b": "+F", r"\+I[UC]\b": "+I", r"\+B[OU]?\b": ""}
_DISPUTED = re.compile(r"TIM[123](?:\+(?!F)\w+)*", re.IGNORECASE)


def are_models(labels: Sequence[str]) -> bool:
    """A CHARPARTITION labels its subsets with models for IQ-TREE, and else with names.

    A gene may well be called trn or TIM, so the labels are judged together.
    """
    known = sum(label.partition("+")[0].upper() in _MATRICES | _NO_MODEL - {""} for label in labels)
    has_parts = any(
        label.upper().partition("+")[0] in _MATRICES for label in labels if "+" in label
    )
    return has_parts or known > len(labels) / 2 or any(map(_UNMISTAKABLE.search, labels))


def read_models(subsets: Sequence[WrittenSubset]) -> list[Substitution | None]:
    """None stands for a subset that is given no model."""
    models = [_read_model(subset) for subset in subsets]
    if fixed := [subset for subset in subsets if _VALUES.search(subset.model)]:
        warn(
            f"{fixed[0].place}: the values in braces were ignored for "
            f"{listing([subset.name for subset in fixed])}. The parameters are integrated over."
        )
    if disputed := [subset for subset in subsets if _DISPUTED.fullmatch(subset.model)]:
        warn(
            f"{disputed[0].place}: {show(disputed[0].model)} was given free base frequencies, as "
            "in IQ-TREE, though RAxML-NG's are equal. Add +F or +FE to say which you mean."
        )
    return models


def _read_model(subset: WrittenSubset) -> Substitution | None:
    name = _VALUES.sub("", subset.model).strip()
    if name.upper() in _NO_MODEL:
        return None
    for pattern, meaning in _FIXED.items():
        name = re.sub(pattern, meaning, name, flags=re.IGNORECASE)
    try:
        return parse_substitution(name)
    except InputError as error:
        cause = str(error).rstrip(".")
        raise InputError(f"{subset.place}, subset {show(subset.name)}: {cause}.") from None
