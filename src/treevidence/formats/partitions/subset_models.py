"""The kind of data and the model that a partition gives a subset, in RAxML's or IQ-TREE's words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from treevidence.data.alphabets import Kind
from treevidence.data.declarations import WrittenSubset
from treevidence.errors import InputError
from treevidence.formats.messages import listing, show, warn
from treevidence.models.substitution import (
    KIND_NAMES,
    Substitution,
    describe_wrong_kind,
    is_model_name,
    parse_substitution,
)
from treevidence.wording import first_few

KIND_WORDS: dict[str, Kind] = {
    **dict.fromkeys(["DNA", "DNAX", "DNAF", "NT"], "dna"),
    **dict.fromkeys(["AA", "PROT", "PROTEIN", "AUTO", "AUTOF", "AUTOX"], "protein"),
    **dict.fromkeys(["MULTI", "MULTIX", "MORPH"], "standard"),
    **dict.fromkeys(["BIN", "BINX"], "restriction"),
}
_CHOOSE = {"MFP", "MF", "TEST", "TESTNEW"}  # these ask IQ-TREE to choose
# What a kind's word means to RAxML, where more follows it.
_MATRIX_OF: dict[Kind, str] = {"dna": "GTR", "standard": "Mk", "restriction": "GTR2"}
_UNMISTAKABLE = re.compile(
    r"^(?:JC|F81|K80|K2P|HKY|GTR|JC2|GTR2)\b|\+(?:[IG]|[GR][0-9]+|F[OQ]?|X|ASC)\b"
)
_VALUES = re.compile(r"\{[^{}]*\}")
# RAxML-NG's ways to fix a value or to scale a subset's branches, once the values are gone.
_FIXED = {r"\+I[UC]\b": "+I", r"\+B[OU]?\b": ""}
_DISPUTED = re.compile(r"TIM[123](?:\+(?!F)\w+)*", re.IGNORECASE)
_OLD_RAXML = re.compile(
    r"(?P<asc>ASC_)?(?:(?P<kind>GTR|BIN|MULTI|PROT)(?P<rates>GAMMA|CAT)(?P<invariant>I?))?"
    r"(?P<matrix>[A-Z0-9]*)"
)
_MULTISTATE = re.compile(r"MULTI[0-9]+_MK", re.IGNORECASE)
_MOST_LISTED = 10


class _UnknownModelError(InputError):
    """A subset's model is none of ours, so another may stand in for it."""


class _Meaning(NamedTuple):
    kind: Kind | None  # if a word for it was used
    name: str  # as `parse_substitution` takes it, or empty where the model is left open
    doubt: str = ""  # why the program that it was written for may mean another


def are_models(labels: Sequence[str]) -> bool:
    """A CHARPARTITION labels its subsets with models for IQ-TREE, and else with names.

    A gene may well be called trn or TIM, so the labels are judged together.
    """
    known = sum(
        is_model_name(label)
        or label == "ORDERED"
        or (first := label.partition("+")[0].upper()) in _CHOOSE
        or KIND_WORDS.get(first) == "dna"
        for label in labels
    )
    has_parts = any(is_model_name(label) for label in labels if "+" in label)
    return has_parts or known > len(labels) / 2 or any(map(_UNMISTAKABLE.search, labels))


def named_kind(subset: WrittenSubset) -> Kind | None:
    kind, name, _ = _meaning(subset.model)
    if kind := kind or KIND_WORDS.get(subset.kind.upper()):
        return kind
    matrix = name.partition("+")[0]
    # F81 is for restriction data too.
    is_plain = is_model_name(matrix) and matrix.upper() != "F81"
    return parse_substitution(matrix).kind if is_plain else None


def is_ordered(subset: WrittenSubset) -> bool:
    return subset.model.partition("+")[0].strip().upper() == "ORDERED"


def read_models(
    subsets: Sequence[WrittenSubset], kinds: Sequence[Sequence[Kind]], named: Sequence[Substitution]
) -> list[Substitution | None]:
    """Each is for one of its subset's kinds. None stands for a subset that is left to the user.

    The models that the user `named` give way to a subset's own, unless that cannot be used.
    """
    models: list[Substitution | None] = []
    replaced, kept = [], []
    for subset, own in zip(subsets, kinds, strict=True):
        try:
            model = _read_model(subset, own)
        except _UnknownModelError as error:
            if not any(each.for_kind(kind) for each in named for kind in own):
                raise InputError(
                    f"{error} Correct the file, or name a model with --model to stand in."
                ) from None
            model = None
            replaced.append(subset)
        if model and {each.for_kind(model.kind) for each in named} - {None, model}:
            kept.append(subset)
        models.append(model)
    option = f"--model {first_few([each.name for each in named], _MOST_LISTED)}"
    if replaced:
        warn(
            f"{replaced[0].place}: {option} stands in for a model that treevidence does not have, "
            f"in {_with_models(replaced)}."
        )
    if kept:
        warn(
            f"{kept[0].place}: the partition's own model was used, and not {option}, in "
            f"{_with_models(kept)}. To use yours there, take the models out of the partition."
        )
    if fixed := [s for s, m in zip(subsets, models, strict=True) if m and _VALUES.search(s.model)]:
        warn(
            f"{fixed[0].place}: the values in braces were ignored for "
            f"{listing([subset.name for subset in fixed])}. The parameters are integrated over."
        )
    if disputed := [subset for subset in subsets if _DISPUTED.fullmatch(subset.model)]:
        warn(
            f"{disputed[0].place}: {show(disputed[0].model)} was given free base frequencies, as "
            "in IQ-TREE, though RAxML-NG's are equal. Add +F or +FE to say which you mean."
        )
    doubts: dict[str, str] = {}
    for subset, model, own in zip(subsets, models, kinds, strict=True):
        if doubt := _meaning(subset.model, own).doubt:
            reading = f"read as {model.name}" if model else "read as a kind of data"
            found = f"{subset.place}: {show(subset.model)} was {reading}. {doubt}"
            doubts.setdefault(doubt, found)
    for message in doubts.values():
        warn(message)
    return models


def _with_models(subsets: Sequence[WrittenSubset]) -> str:
    return first_few(subsets, _MOST_LISTED, lambda each: f"{show(each.name)} ({each.model})")


def _read_model(subset: WrittenSubset, kinds: Sequence[Kind]) -> Substitution | None:
    said, name, _ = _meaning(subset.model, kinds)
    place = f"{subset.place}, subset {show(subset.name)}"
    if said and said not in kinds and not {said, *kinds} >= {"standard", "restriction"}:
        raise InputError(
            f"{place}: {show(subset.model)} is for {KIND_NAMES[said]}, but the sites are "
            f"{' and '.join(KIND_NAMES[kind] for kind in kinds)}. Correct the word, or say "
            "what the data are with --data."
        )
    if not name:
        return None
    try:
        model = parse_substitution(name, None if is_model_name(name) or kinds[1:] else kinds[0])
    except InputError as error:
        raise _UnknownModelError(f"{place}: {str(error).rstrip('.')}.") from None
    if suited := model.for_kind(model.kind if model.kind in kinds else kinds[0]):
        return suited
    # To RAxML and PartitionFinder, GTR is also a protein's matrix with all its rates free.
    is_unknown = (model.matrix_name, kinds[0]) == ("GTR", "protein")
    refusal = _UnknownModelError if is_unknown else InputError
    raise refusal(f"{place}: {describe_wrong_kind(model, kinds[:1])}.")


def _meaning(model: str, kinds: Sequence[Kind] = ()) -> _Meaning:
    # After a protein's matrix, IQ-TREE's +FU is the matrix's own frequencies.
    model = re.sub(r"\+FU(?=\{)" if "protein" in kinds else r"\+FU\b", "+F", model, flags=re.I)
    name = _VALUES.sub("", model).strip()
    for pattern, meaning in _FIXED.items():
        name = re.sub(pattern, meaning, name, flags=re.IGNORECASE)
    first = name.partition("+")[0]
    word, parts, doubt = first.strip().upper(), name[len(first) :], ""
    if not name or name.upper() in _CHOOSE:
        return _Meaning(None, "")
    if word == "ORDERED":
        return _Meaning("standard", "Mk" + parts)
    if _MULTISTATE.fullmatch(word):
        return _Meaning("standard", "Mk" + parts, "Each character has its own number of states.")
    if not is_model_name(word) and word not in KIND_WORDS:
        if not (old := _from_old_raxml(word)):
            return _Meaning(None, name)
        word, parts, doubt = old[0], old[1] + parts, "" if parts else old[2]
        name = word + parts
    if (kind := KIND_WORDS.get(word)) is None:
        return _Meaning(None, name, doubt)
    if not parts:
        return _Meaning(kind, "")
    if kind == "protein" and "ASC" not in parts.upper():
        return _Meaning(kind, "", "It names no matrix, so --model decides the rates too.")
    if kind == "restriction" and kinds and kind not in kinds:
        hint = "For free frequencies, the data must be restriction data (--data restriction)."
        return _Meaning(kind, "Mk" + parts, hint)
    return _Meaning(kind, _MATRIX_OF.get(kind, word) + parts, doubt)


def _from_old_raxml(word: str) -> tuple[str, str, str] | None:
    """The matrix or kind, the parts and any doubt, of such words as WAGF and ASC_BINGAMMA."""
    if not (found := _OLD_RAXML.fullmatch(word)):
        return None
    matrix, frequencies = found["matrix"], ""
    if found["kind"] in {"GTR", "BIN", "MULTI"} and matrix in {"", "X"}:
        matrix = found["kind"]
    elif matrix not in KIND_WORDS and not is_model_name(matrix) and matrix[-1:] in {"F", "X"}:
        matrix, frequencies = matrix[:-1], "+F"
    if matrix not in KIND_WORDS and not is_model_name(matrix):
        return None
    if found["kind"] == "PROT" and matrix == "GTR":
        return None
    rates = "+I" * bool(found["invariant"]) + "+G" * bool(found["rates"])
    doubts = {
        None: "RAxML takes the variation of rates from its command line: to have it, add +G.",
        "CAT": "Gamma rates take the place of CAT.",
    }
    return matrix, frequencies + rates + "+ASC" * bool(found["asc"]), doubts.get(found["rates"], "")
