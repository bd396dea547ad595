"""What is amiss with the data, in sentences. No number depends on it."""

from treevidence.data.alignment import Alignment
from treevidence.models.specification import Model


def data_notes(alignment: Alignment, model: Model) -> list[str]:
    return []
