"""An alignment as a data block that MrBayes reads as we do."""

from itertools import groupby

import numpy as np

from treevidence.data.alignment import Alignment, StateSets
from treevidence.data.alphabets import Alphabet
from treevidence.errors import InputError

_MOST_STATES, _MOST_ORDERED_STATES = 10, 6  # of a standard character, in version 3.2.7
_LINE_CELLS = 1000  # MrBayes limits the length of a word


def stand_in_names(count: int) -> tuple[str, ...]:
    """Names that any program accepts, and that sort in the order of the rows."""
    return tuple(f"t{row:06}" for row in range(count))


def states_beyond_mrbayes(alignment: Alignment) -> str | None:
    """The sort of character, if there is one, that has more states than MrBayes allows."""
    for alphabet, _ in alignment.characters:
        most = _MOST_ORDERED_STATES if alphabet.is_ordered else _MOST_STATES
        if alphabet.kind == "standard" and len(alphabet.states) > most:
            return "ordered " * alphabet.is_ordered + f"characters of more than {most} states"
    return None


def data_block(alignment: Alignment) -> list[str]:
    """Under stand-in names."""
    taxa, sites = alignment.states.shape
    matrix = []
    for name, row in zip(stand_in_names(taxa), _cells(alignment), strict=True):
        matrix += [name, *("".join(row[i : i + _LINE_CELLS]) for i in range(0, sites, _LINE_CELLS))]
    header = [
        f"dimensions ntax={taxa} nchar={sites};",
        f"format datatype={_datatype(alignment)} missing=?;",
    ]
    return ["begin data;", *header, "matrix", *matrix, ";", "end;"]


def _datatype(alignment: Alignment) -> str:
    if len(alignment.kinds) == 1:
        return alignment.kinds[0]
    kinds = [alignment.characters[number].alphabet.kind for number in alignment.alphabet_numbers()]
    runs, last = [], 0
    for kind, run in groupby(kinds):
        first, last = last + 1, last + len(list(run))
        runs.append(f"{kind}:{first}-{last}")
    return f"mixed({','.join(runs)})"


def _cells(alignment: Alignment) -> np.ndarray:
    cells = np.empty(alignment.states.shape, object)
    for alphabet, sites in alignment.characters:
        columns = np.asarray(sites)
        if alphabet.kind == "standard":
            cells[:, columns] = _standard_cells(alignment, alphabet, columns)
        else:
            spellings = np.array([_spelt(alphabet, members) for members in alphabet.sets], object)
            cells[:, columns] = spellings[alignment.states[:, columns]]
    return cells


def _spelt(alphabet: Alphabet, members: int) -> str:
    if members == alphabet.sets[alphabet.missing]:
        return "?"
    if alphabet.kind == "dna":
        return alphabet.letters[members]
    return _listed(alphabet, members)  # it does not know B, Z and J


def _listed(alphabet: Alphabet, members: int) -> str:
    states = "".join(state for bit, state in enumerate(alphabet.states) if members >> bit & 1)
    return states if len(states) == 1 else f"{{{states}}}"


def _standard_cells(alignment: Alignment, alphabet: Alphabet, sites: np.ndarray) -> np.ndarray:
    sets, everything = alignment.state_sets(sites), alphabet.sets[alphabet.missing]
    if not alphabet.is_ordered:
        sets = _unlike_the_ordered(sets, alignment, len(alphabet.states))
    cells = np.vectorize(lambda members: _spelt(alphabet, int(members)), [object])(sets)
    # MrBayes counts a character's states from the highest that is written.
    is_missing, count = sets == everything, len(alphabet.states)
    is_short = np.where(is_missing, 0, sets).max(axis=0) >> (count - 1) == 0
    if count > 2:
        cells[is_missing & is_short] = _listed(alphabet, everything)
    return np.asarray(cells)


def _unlike_the_ordered(sets: StateSets, alignment: Alignment, count: int) -> StateSets:
    """MrBayes gives equal columns the type of the first. Mk cannot tell if 0 and 1 are swapped."""
    ordered = {
        column.tobytes()
        for alphabet, sites in alignment.characters
        if alphabet.is_ordered and len(alphabet.states) == count
        for column in alignment.state_sets(np.asarray(sites)).T
    }

    def clashes(columns: StateSets) -> np.ndarray:
        return np.array([column.tobytes() in ordered for column in columns.T])

    sets = np.where(clashes(sets), sets ^ ((sets ^ sets >> 1) & 1) * 3, sets).astype(np.uint32)
    if clashes(sets).any():
        raise InputError(
            "an unordered character has the same states as an ordered one, and MrBayes would "
            "give both one type. Number the states of the unordered one in another order"
        )
    return sets
