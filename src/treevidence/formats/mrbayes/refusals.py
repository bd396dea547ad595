"""The settings that treevidence has no model for. Only those in force at the analysis count."""

from itertools import permutations

from treevidence.formats.mrbayes.subset_settings import ModelSettings, SubsetSettings
from treevidence.models.prior_notation import prior_fault

_OTHER_RATES = "other distributions of rates than the gamma and invariant sites"
_OTHER_LENGTHS = "other priors of branch lengths than gammadir and the exponential"
_SINGLETONS = "codings that rule out singletons, except for informative"
_FEATURES = {
    "brlenspr": {
        "clock": "clocks",
        "fixed": "fixed branch lengths",
        **dict.fromkeys(["uniform", "invgamdir", "twoexp"], _OTHER_LENGTHS),
    },
    "topologypr": {"speciestree": "species trees"},
    "nucmodel": {
        "codon": "codon models",
        "doublet": "doublet models",
        "protein": "the translation of DNA to proteins",
    },
    "parsmodel": {"yes": "the parsimony model"},
    "covarion": {"yes": "covarion models"},
    "rates": dict.fromkeys(["lnorm", "adgamma", "kmixture"], _OTHER_RATES),
    "coding": dict.fromkeys(
        ["nosingletons", "nosingletonpresence", "nosingletonabsence"], _SINGLETONS
    ),
    "aamodelpr": {"gtr": "the GTR model of proteins"},
    "symdirihyperpr": dict.fromkeys(
        ["uniform", "exponential", "fixed"], "unequal frequencies of standard characters"
    ),
}
_UNLINKED = {"topology": "unlinked trees", "brlens": "unlinked branch lengths"}
RATES_OPTIONS = {"2": "tratiopr", "6": "revmatpr", "mixed": "revratepr"}  # by nst


def refuse_what_we_lack(settings: ModelSettings) -> None:
    subsets = settings.subsets
    for name, features in _FEATURES.items():
        for subset in subsets:
            if feature := features.get(subset.word(name)):
                raise subset.written[name].lacking(feature)
    for parameter, feature in _UNLINKED.items():
        if len({subset.groups.get(parameter) for subset in subsets}) > 1:
            keyword, option = [link for link in settings.links if link[1].name == parameter][-1]
            raise option._replace(name=f"{keyword} {parameter}").lacking(feature)
        if len({subset.values[name := parameter + "pr"] for subset in subsets}) > 1:
            option = next(s.written[name] for s in reversed(subsets) if name in s.written)
            advice = "MrBayes unlinks subsets whose priors differ, so give all the same one."
            raise option.lacking(feature, advice)
    for subset in subsets:
        _refuse_priors(subset)
    _refuse_borrowed_frequencies(settings)
    if sum(len(group) > 1 for group in multiplier_groups(settings)) > 1:
        option = [option for _, option in settings.links if option.name == "ratemultiplier"][-1]
        raise option.lacking("several groups of rate multipliers")


def multiplier_groups(settings: ModelSettings) -> list[tuple[int, ...]]:
    variable = (i for i, s in enumerate(settings.subsets) if s.word("ratepr") != "fixed")
    return settings.sharing_by("ratemultiplier", variable, any_kind=True)


def priors_in_use(subset: SubsetSettings) -> dict[str, str]:
    """For each field of Priors that the subset's model needs, MrBayes's option."""
    rates = subset.word("rates")
    has_frequencies = subset.kind in {"dna", "restriction"} or subset.word("aamodelpr") == "equalin"
    options = {
        "branches": "brlenspr",
        "rates": RATES_OPTIONS.get(subset.word("nst"), ""),
        "frequencies": "statefreqpr" * has_frequencies,
        "shape": "shapepr" * rates.endswith("gamma"),
        "pinvar": "pinvarpr" * ("inv" in rates),
        "multipliers": "ratepr",
    }
    return {parameter: option for parameter, option in options.items() if option}


def _refuse_borrowed_frequencies(settings: ModelSettings) -> None:
    """MrBayes would give a mixed model's frequencies to a fixed matrix, or the reverse."""
    proteins = [subset for subset in settings.subsets if subset.kind == "protein"]
    for one, other in permutations(proteins, 2):
        are_linked = one.groups.get("statefreq") == other.groups.get("statefreq")
        if are_linked and one.word("aamodelpr") == "mixed" != other.word("aamodelpr"):
            feature = "frequencies that a mixed and a fixed protein matrix share"
            raise one.written["aamodelpr"].lacking(feature, "Add unlink statefreq=(all).")


def _refuse_priors(subset: SubsetSettings) -> None:
    if subset.values["aamodelpr"].numbers:
        raise subset.written["aamodelpr"].lacking("unequal weights of the protein matrices")
    if (subset.word("aamodelpr"), subset.word("statefreqpr")) == ("equalin", "empirical"):
        advice = "Its likelihood is not that of the counts. List the 20 numbers, or estimate them."
        raise subset.written["statefreqpr"].lacking("MrBayes's counting of amino acids", advice)
    for parameter, name in priors_in_use(subset).items():
        if fault := prior_fault(parameter, subset.values[name]):
            raise subset.written[name].lacking(f"priors in which {fault}", "Choose other numbers.")
