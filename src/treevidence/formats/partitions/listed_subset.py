"""A subset that one line of a partition file gives whole."""

from treevidence.data.declarations import WrittenSubset
from treevidence.errors import InputError
from treevidence.formats.messages import show
from treevidence.formats.nexus.sets import ListError, Selection


def listed_subset(
    name: str, members: str, model: str, place: str, sites: Selection
) -> WrittenSubset:
    try:
        return WrittenSubset(name, sites.members(members), model, place)
    except ListError as error:
        raise InputError(
            f"{place}: in the subset {show(name)}, {error}. Correct the list, or check that "
            "the file is for this alignment."
        ) from None
