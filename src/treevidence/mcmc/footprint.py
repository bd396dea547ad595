"""The memory that sampling needs, and the number of threads that fit."""

from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.mcmc.chain import build_for
from treevidence.mcmc.effort import tree_sites
from treevidence.memory import available_bytes
from treevidence.models.specification import Model

_USABLE = 0.85  # of what is available
# For the draws that are kept, the learned tables, and writing the results.
_SHARED_BYTES, _SHARED_BYTES_A_TAXON = 150_000_000, 600_000
_SCRATCH_PARTIALS = 50


def threads_that_fit(alignment: Alignment, model: Model, threads: int, build: Any = None) -> int:
    """At most `threads`. A run that cannot fit with one is refused."""
    taxa, columns = alignment.states.shape
    build = build or build_for(taxa, columns)
    sites = build.Sites(alignment, model)
    partials = taxa + min(_SCRATCH_PARTIALS, taxa)
    each = partials * tree_sites(build, sites).partial_bytes + 2 * sites.partial_bytes
    each += 2 * taxa * sites.matrix_bytes
    each += 16 * taxa**2  # for coupled jumps
    shared, available = _SHARED_BYTES + _SHARED_BYTES_A_TAXON * taxa, _USABLE * available_bytes()
    if shared + each > available:
        raise InputError(
            f"sampling {taxa:,} taxa and {columns:,} sites under {model.name} needs about "
            f"{(shared + each) / _USABLE / 1e9:.2g} GB of memory, but only "
            f"{available / _USABLE / 1e9:.2g} GB is available. Ask for more memory, or use fewer "
            "taxa or sites."
        )
    return min(threads, int((available - shared) // each))
