"""What LSET, PRSET, LINK and UNLINK have set for each subset, by the rules of MrBayes 3.2.7."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alphabets import Kind
from treevidence.formats.mrbayes.options import Option
from treevidence.models.prior_notation import FLAT, GAMMADIR, Distribution, Priors
from treevidence.models.substitution import KIND_NAMES

FIXED, EQUAL, EMPIRICAL = Distribution("fixed"), Distribution("equal"), Distribution("empirical")
AAMODELS = (
    *("poisson", "equalin", "jones", "dayhoff", "mtrev", "mtmam", "wag", "rtrev", "cprev"),
    *("vt", "blosum", "blossum", "lg", "gtr"),
)
STATES: dict[Kind, int] = {"dna": 4, "protein": 20, "standard": 10, "restriction": 2}

_YES_OR_NO = ("yes", "no")
_WORDS = {
    "nucmodel": ("4by4", "doublet", "codon", "protein"),
    "nst": ("1", "2", "6", "mixed"),
    "rates": ("equal", "gamma", "lnorm", "propinv", "invgamma", "adgamma", "kmixture"),
    **dict.fromkeys(["covarion", "parsmodel"], _YES_OR_NO),
}
# For each family, how many numbers it may have.
_FORMS: dict[str, dict[str, tuple[int, ...]]] = {
    "tratiopr": {"beta": (2,), "fixed": (1,)},
    "revmatpr": {"dirichlet": (1, 6), "fixed": (6,)},
    "revratepr": {"symdir": (1,)},
    "shapepr": {"uniform": (2,), "exponential": (1,), "fixed": (1,)},
    "pinvarpr": {"uniform": (2,), "fixed": (1,)},
}
_UNCONSTRAINED = {"uniform": 2, "exponential": 1, "gammadir": 4, "invgamdir": 4, "twoexp": 2}
# A coding is a set of bits, one for each sort of character that it rules out.
_CODINGS = {
    **{"all": 0, "noabsencesites": 1, "nopresencesites": 2, "variable": 3},
    **{"nosingletonpresence": 4, "nosingletonabsence": 8, "nosingletons": 12, "informative": 15},
}
_STANDARD_CODINGS = ("all", "variable", "nosingletons", "informative")
_CATEGORIES = range(2, 20)
_HIGHEST = {"shapepr": 100, "pinvarpr": 1}
_SUM_TOLERANCE = 0.001  # of fixed frequencies
_DEFAULT_CODINGS = {"standard": "variable", "restriction": "noabsencesites"}
_DEFAULTS = {
    **dict.fromkeys(["covarion", "parsmodel"], Distribution("no")),
    **dict.fromkeys(["tratiopr", "revmatpr", "revratepr", "statefreqpr"], FLAT),
    "nucmodel": Distribution("4by4"),
    "nst": Distribution("1"),
    "rates": Distribution("equal"),
    "ngammacat": Distribution("4"),
    "aamodelpr": Distribution("poisson"),
    "shapepr": Priors.shape,
    "pinvarpr": Priors.pinvar,
    "symdirihyperpr": Distribution("infinity"),
    "ratepr": FIXED,
    "brlenspr": GAMMADIR,
    "topologypr": Distribution("uniform"),
}
# The kinds of data that an option applies to, if not all.
_KINDS: dict[str, tuple[Kind, ...]] = {
    **dict.fromkeys(["nucmodel", "nst", "tratiopr", "revmatpr", "revratepr"], ("dna",)),
    **dict.fromkeys(["covarion", "pinvarpr"], ("dna", "protein")),
    "aamodelpr": ("protein",),
    "symdirihyperpr": ("standard",),
    "coding": ("standard", "restriction"),
}

_NEED_THEIR_KIND = {
    **{name: _KINDS[name] for name in ("tratiopr", "revmatpr", "pinvarpr")},
    "symdirihyperpr": _KINDS["coding"],
}


@dataclass
class SubsetSettings:
    """A value is a word, with numbers if it is a prior."""

    name: str
    sites: NDArray[np.intp]  # of the file
    kind: Kind
    values: dict[str, Distribution] = field(default_factory=dict)
    written: dict[str, Option] = field(default_factory=dict)  # the options that gave them
    groups: dict[str, int] = field(default_factory=dict)  # by LINK's names; at first all are 0
    surprises: dict[str, Option] = field(default_factory=dict)  # that undid or did not set one
    concentrations: Distribution = FLAT  # the last Dirichlet of the frequencies, even once fixed

    def __post_init__(self) -> None:
        self.values = _DEFAULTS | {"coding": Distribution(_DEFAULT_CODINGS.get(self.kind, "all"))}

    def word(self, option: str) -> str:
        return self.values[option].family

    def set(self, option: Option, value: Distribution) -> None:
        if self.kind in _KINDS.get(option.name, STATES):
            self.values[option.name], self.written[option.name] = value, option
            self.surprises.pop(option.name, None)

    def reset(self, name: str, value: Distribution, cause: Option) -> None:
        if self.values[name] != value:
            self.values[name], self.surprises[name] = value, cause


class ModelSettings:
    """Those of the partition in force. Choosing a partition starts them afresh."""

    def __init__(self, name: str, subsets: Sequence[SubsetSettings]) -> None:
        self.name, self.subsets = name, subsets
        self.links: list[tuple[str, Option]] = []  # each with its keyword
        self._group_numbers = count(1)

    def set(self, options: Iterable[Option], topology: Callable[[Option], Distribution]) -> None:
        """APPLYTO holds for the options after it in the same command."""
        chosen = list(self.subsets)
        for option in options:
            if option.name == "applyto":
                chosen = [self.subsets[i] for i in option.subsets(len(self.subsets))]
            elif option.name == "coding":
                self._set_coding(option, chosen)
            elif option.name == "ratepr":
                _set_multipliers(option, chosen)
            elif option.name == "usegibbs" and option.word(_YES_OR_NO) == "yes":
                raise option.rejected("version 3.2.7 has it switched off")
            elif option.name in _DEFAULTS:
                if option.name in _NEED_THEIR_KIND:
                    _require_its_kind(option, chosen)
                for subset in chosen:
                    _set(option, subset, topology)

    def link(self, options: Iterable[Option], keyword: str) -> None:
        """Those that LINK names leave their groups for a new one."""
        for option in {option.name: option for option in options}.values():
            self.links.append((keyword, option))
            common = next(self._group_numbers)
            for i in option.subsets(len(self.subsets)):
                own = common if keyword == "link" else next(self._group_numbers)
                self.subsets[i].groups[option.name] = own

    def sharing(
        self, parameter: str, numbers: Iterable[int], agree: Callable[[int, int], bool]
    ) -> list[tuple[int, ...]]:
        """These subsets in groups that share a parameter. Each is compared with a group's first."""
        groups: list[list[int]] = []
        for number in numbers:
            own = self.subsets[number].groups.get(parameter)
            linked = (g for g in groups if self.subsets[g[0]].groups.get(parameter) == own)
            if group := next((g for g in linked if agree(g[0], number)), None):
                group.append(number)
            else:
                groups.append([number])
        return list(map(tuple, groups))

    def sharing_by(
        self, parameter: str, numbers: Iterable[int], *options: str, any_kind: bool = False
    ) -> list[tuple[int, ...]]:
        """Where subsets can share if their data and these options are the same."""
        keys = [(any_kind or s.kind, *(s.values[o] for o in options)) for s in self.subsets]
        return self.sharing(parameter, numbers, lambda one, other: keys[one] == keys[other])

    def _set_coding(self, option: Option, chosen: Sequence[SubsetSettings]) -> None:
        words = [option.word(_CODINGS, word) for word in option.value.split("|")]
        if "standard" in (s.kind for s in chosen) and not set(words) <= set(_STANDARD_CODINGS):
            raise option.rejected("that is no coding of standard characters")
        bits = int(np.bitwise_or.reduce([_CODINGS[word] for word in words]))
        name = next((name for name, own in _CODINGS.items() if own == bits), "nosingletons")
        for subset in self.subsets:
            subset.reset("coding", Distribution("all"), option)
        for subset in chosen:
            subset.set(option, Distribution(name))


def _require_its_kind(option: Option, chosen: Sequence[SubsetSettings]) -> None:
    kinds = _NEED_THEIR_KIND[option.name]
    if not any(subset.kind in kinds for subset in chosen):
        names = " or ".join(KIND_NAMES[kind] for kind in kinds)
        raise option.rejected(f"it is for {names}, and none of its subsets has such data")


def _set(
    option: Option, subset: SubsetSettings, topology: Callable[[Option], Distribution]
) -> None:
    if option.name == "statefreqpr":
        value = _frequencies(option, STATES[subset.kind])
        if value.family == "dirichlet":
            subset.concentrations = value
    else:
        value = topology(option) if option.name == "topologypr" else _value(option)
    is_for_sequences = option.name == "rates" and value.family in {"propinv", "invgamma", "adgamma"}
    if is_for_sequences and subset.kind not in {"dna", "protein"}:
        subset.surprises["rates"] = option
        return
    subset.set(option, value)
    if option.name == "nucmodel" and subset.kind == "dna":
        subset.reset("statefreqpr", FLAT, option)
        subset.concentrations = FLAT


def _value(option: Option) -> Distribution:
    if option.name in _WORDS:
        return Distribution(option.word(_WORDS[option.name]))
    if option.name in _FORMS:
        return _prior(option)
    if option.name == "ngammacat":
        if option.value.lstrip("0") not in map(str, _CATEGORIES):
            raise option.rejected(f"it must be from {_CATEGORIES[0]} to {_CATEGORIES[-1]}")
        return Distribution(option.value.lstrip("0"))
    if option.name == "aamodelpr":
        return _protein_matrix(option)
    if option.name == "brlenspr":
        return _branches(option)
    family, words = option.call(("uniform", "exponential", "fixed"))
    is_infinite = family == "fixed" and len(words) == 1 and "infinity".startswith(words[0].lower())
    return _DEFAULTS["symdirihyperpr"] if is_infinite else Distribution(family)


def _prior(option: Option) -> Distribution:
    family, words = option.call(_FORMS[option.name])
    numbers = option.numbers(words, _FORMS[option.name][family])
    if family == "uniform" and numbers[0] >= numbers[1]:
        raise option.rejected("its ends do not rise")
    if family != "exponential" and max(numbers) > _HIGHEST.get(option.name, np.inf):
        raise option.rejected(f"it may not go above {_HIGHEST[option.name]}")
    if family == "dirichlet":
        return _dirichlet(numbers, 6)
    if family == "symdir" or (family, numbers) == ("beta", (1, 1)):
        return Distribution("dirichlet", numbers[:1])
    return Distribution(family, numbers)


def _dirichlet(numbers: tuple[float, ...], size: int) -> Distribution:
    """MrBayes takes a single number as the sum of all, where ours stands for each."""
    if len(numbers) == 1:
        return Distribution("dirichlet", (numbers[0] / size,))
    return Distribution("dirichlet", numbers if len(set(numbers)) > 1 else numbers[:1])


def _frequencies(option: Option, states: int) -> Distribution:
    family, words = option.call(("dirichlet", "fixed"))
    if family == "dirichlet":
        return _dirichlet(option.numbers(words, (1, states)), states)
    if len(words) == 1 and words[0].isalpha():
        return Distribution(option.word((EQUAL.family, EMPIRICAL.family), words[0]))
    numbers = option.numbers(words, (states,))
    if abs(sum(numbers) - 1) > _SUM_TOLERANCE:
        raise option.rejected(f"the frequencies sum to {sum(numbers):g}, and not to 1")
    return Distribution("fixed", numbers)


def _protein_matrix(option: Option) -> Distribution:
    family, words = option.call(("fixed", "mixed"))
    if family == "mixed":
        weights = option.numbers(words, (0, 10))
        return Distribution("mixed", weights if len(set(weights)) > 1 else ())
    word = ",".join(words).lower()
    # Here MrBayes takes the first name that fits.
    name = next((name for name in AAMODELS if word and name.startswith(word)), word)
    return Distribution(option.word(AAMODELS, name).replace("blossum", "blosum"))


def _branches(option: Option) -> Distribution:
    first, _, rest = option.value.partition(":")
    sort, _ = option.call(("unconstrained", "clock", "fixed"), first)
    if sort != "unconstrained":
        return Distribution(sort)
    family, words = option.call(_UNCONSTRAINED, rest)
    return Distribution(family, option.numbers(words, (_UNCONSTRAINED[family],)))


def _set_multipliers(option: Option, chosen: Sequence[SubsetSettings]) -> None:
    family, words = option.call(("fixed", "variable", "dirichlet"))
    numbers = option.numbers(words, (len(chosen) * (family == "dirichlet"),))
    for i, subset in enumerate(chosen):
        prior = Distribution("dirichlet", numbers[i : i + 1] or (1.0,))
        subset.set(option, FIXED if family == "fixed" else prior)
