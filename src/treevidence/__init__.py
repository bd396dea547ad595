"""Marginal likelihoods and posterior probabilities of phylogenetic tree topologies."""

from importlib import import_module
from typing import TYPE_CHECKING

from treevidence._version import __version__
from treevidence.errors import EstimationError, InputError, TreevidenceWarning

if TYPE_CHECKING:
    from treevidence.api import compare, consensus, estimate, infer, search, split_probabilities

__all__ = [
    "EstimationError",
    "InputError",
    "TreevidenceWarning",
    "__version__",
    "compare",
    "consensus",
    "estimate",
    "infer",
    "search",
    "split_probabilities",
]


def __getattr__(name: str) -> object:
    # The functions need pandas, which `--help` and the workflow's small jobs should not wait for.
    if name in __all__:
        return getattr(import_module("treevidence.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
