"""How much input is accepted. docs/inputs.md states the same figures."""

from treevidence.errors import InputError

TAXA = 20_000
SITES = 20_000_000
TREES = 2_000_000
ALIGNMENT_BYTES = 2**30
TREE_FILE_BYTES = 2**32
TREE_CHARACTERS = 2**25  # one Newick tree with its annotations
RESOLUTIONS = 20_000  # of one tree's polytomies
ALL_RESOLUTIONS = 200_000


def enforce(count: int, limit: int, what: str, place: str) -> None:
    if count > limit:
        raise InputError(
            f"{place}: more than {limit:,} {what}, which is the limit. Use a smaller part."
        )
