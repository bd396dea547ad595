"""The one table of methods. It imports no numerical code, so that listing it is quick."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

from treevidence.errors import InputError

DEFAULT_METHOD = "CLIS"
ALIASES = {"PS2": "MPS", "LPPD": "PPD"}


class Family(NamedTuple):
    """Methods of a family share one computation and one random stream."""

    chains: str  # how many Markov chains it runs
    settings: tuple[str, ...] = ()  # that the shared computation reads, besides the model
    summarise: str | None = None  # "module.function" that makes a summary small enough to store


FAMILIES = {
    "point": Family("0"),
    "laplace": Family("0"),
    "variational": Family("0"),
    "importance": Family("0"),
    "chain": Family("1", ("chain_draws",), "posterior_chain.summarise"),
    "ladder": Family("50", ("chain_draws", "rungs", "ladder_shape"), "ladder.summarise"),
    "reference ladder": Family("50"),
    "nested": Family("many short"),
    "custom": Family("unknown"),
}


class Method(NamedTuple):
    abbreviation: str
    name: str
    family: str
    function: str | Callable[..., Any]  # "module.function" in this package, or a user's own
    use: str
    deterministic: bool = False
    own_settings: tuple[str, ...] = ()
    in_paper: bool = True

    @property
    def settings(self) -> tuple[str, ...]:
        """Every setting on which its numbers depend."""
        return ("model", *FAMILIES[self.family].settings, *self.own_settings)


_SAMPLING = ("draws", "target_se")
_NOT_EVIDENCE = "not a marginal likelihood"

# fmt: off
METHODS = {method.abbreviation: method for method in (
    Method("ML", "Maximum likelihood", "point", "point.maximum_likelihood",
           f"Rough ranking; {_NOT_EVIDENCE}", deterministic=True),
    Method("MAP", "Maximum a posteriori", "point", "point.maximum_a_posteriori",
           f"Rough ranking; {_NOT_EVIDENCE}", deterministic=True),
    Method("GL", "Gamma Laplus", "laplace", "laplace.gamma_laplus",
           "Quick; weak with near-zero branches", deterministic=True),
    Method("BL", "Beta-prime Laplus", "laplace", "laplace.beta_prime_laplus",
           "Nearly the same as GL", deterministic=True),
    Method("LL", "Lognormal Laplus", "laplace", "laplace.lognormal_laplus",
           "Comparison only; poor with short branches", deterministic=True),
    Method("ELBO", "Evidence lower bound", "variational", "variational.elbo",
           "A lower bound, a few units low"),
    Method("VBIS", "Variational Bayes importance sampling", "variational", "variational.vbis",
           "Good, but noisier than GLIS", own_settings=_SAMPLING),
    Method("GLIS", "Gamma Laplus importance sampling", "importance", "importance.glis",
           "The best quick method of the paper", own_settings=_SAMPLING),
    Method("NMC", "Naive Monte Carlo", "importance", "importance.nmc",
           "Only for a few taxa and sites", own_settings=_SAMPLING),
    Method("HM", "Harmonic mean", "chain", "posterior_chain.hm",
           "Comparison only; far too high"),
    Method("SHM", "Stabilised harmonic mean", "chain", "posterior_chain.shm",
           "Comparison only; far too high", own_settings=("shm_delta",)),
    Method("BS", "Bridge sampling", "chain", "posterior_chain.bs",
           "A quick check by a Markov chain"),
    Method("CPO", "Conditional predictive ordinates", "chain", "posterior_chain.cpo",
           f"Leave-one-out fit; {_NOT_EVIDENCE}"),
    Method("PPD", "Pointwise predictive density", "chain", "posterior_chain.ppd",
           f"In-sample fit; {_NOT_EVIDENCE}"),
    Method("SS", "Stepping stone", "ladder", "ladder.ss",
           "The usual standard; slow and noisy"),
    Method("PS", "Path sampling", "ladder", "ladder.ps",
           "As SS, and biased low by the ladder"),
    Method("MPS", "Modified path sampling", "ladder", "ladder.mps",
           "PS without most of its bias"),
    Method("GSS", "Generalised stepping stone", "reference ladder", "ladder.gss",
           "Precise; use it when CLIS warns", own_settings=FAMILIES["ladder"].settings),
    Method("NS", "Nested sampling", "nested", "nested.ns",
           "Comparison only; noise of 1 to 2 units", own_settings=("live_points",)),
    Method("CL", "Cube-root Laplace", "laplace", "laplace.cube_root_laplace",
           "Screening many trees", deterministic=True, in_paper=False),
    Method("CLIS", "Cube-root Laplace importance sampling", "importance", "importance.clis",
           "The default: precise, quick, with diagnostics", own_settings=_SAMPLING,
           in_paper=False),
)}
# fmt: on


def custom_method(
    abbreviation: str, function: Callable[..., Any], deterministic: bool = False
) -> Method:
    """Wrap `function(posterior, rng)`, which returns a log marginal, or that and its error."""
    if abbreviation.upper() in {*METHODS, *ALIASES, "ALL"}:
        raise InputError(f"the name {abbreviation!r} belongs to a built-in method; choose another")
    return Method(abbreviation, abbreviation, "custom", function, "", deterministic, in_paper=False)


def resolve_methods(wanted: str | Iterable[str | Method | Callable[..., Any]]) -> list[Method]:
    """Look up names in any letter case, comma-separated or listed, keeping each method once."""
    found: list[Method] = []
    is_listed = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    for item in wanted if is_listed else [wanted]:
        if isinstance(item, Method):
            found.append(item)
        elif callable(item):
            found.append(custom_method(getattr(item, "__name__", "custom"), item))
        else:
            for name in str(item).replace(",", " ").split():
                found.extend(METHODS.values() if name.upper() == "ALL" else [_look_up(name)])
    if not found:
        raise InputError("no method was given; `treevidence methods` lists them")
    methods = list(dict.fromkeys(found))
    if len({method.abbreviation for method in methods}) < len(methods):
        raise InputError("two of your own methods have the same name; rename one function")
    return methods


def _look_up(name: str) -> Method:
    key = ALIASES.get(name.upper(), name.upper())
    if key not in METHODS:
        near = get_close_matches(key, METHODS, n=1, cutoff=0.5)
        hint = f" Did you mean {near[0]}?" if near else ""
        raise InputError(f"unknown method {name!r}.{hint} The methods are {', '.join(METHODS)}")
    return METHODS[key]
