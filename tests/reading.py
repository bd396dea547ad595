"""A small dataset, and helpers, that the tests of the readers share."""

import warnings

from treevidence.errors import TreevidenceWarning
from treevidence.formats.inputs import load_alignment, load_inputs

SEQUENCES = {
    "Bos_taurus": "ACGTACGTACRT",
    "Canis": "ACGTACGAAC-T",
    "Felis": "ACGTTCGAACGT",
    "Mus": "ACCTTCGTANGT",
    "Sus": "GCCTACGTACGT",
}
FASTA = "".join(f">{name}\n{row}\n" for name, row in SEQUENCES.items())
ROWS = "".join(f"{name} {row}\n" for name, row in SEQUENCES.items())
FIRST = "(Bos_taurus,Sus,(Mus,(Canis,Felis)));"
SECOND = "(Bos_taurus,Mus,(Sus,(Canis,Felis)));"
THIRD = "(Bos_taurus,Canis,(Sus,(Mus,Felis)));"
FIRST_SPLITS = {frozenset({"Canis", "Felis"}), frozenset({"Canis", "Felis", "Mus"})}

MEANINGS = {"A": "A", "C": "C", "G": "G", "T": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT"}
MEANINGS |= {"K": "GT", "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "U": "T"}
MEANINGS |= dict.fromkeys("NX?-", "ACGT")


def states_of(sequences):
    """What each sequence should be read as, worked out from the meanings of the letters."""
    return {
        name: [sum(1 << "ACGT".index(base) for base in MEANINGS[c]) for c in row.upper()]
        for name, row in sequences.items()
    }


def as_dict(alignment):
    names = [name.replace(" ", "_") for name in alignment.taxa]
    return dict(zip(names, alignment.states.tolist(), strict=True))


def cells_of(alignment):
    """By name, each cell's states in its alphabet's letters, or ? if it allows them all."""
    alphabets = [alignment.characters[number].alphabet for number in alignment.alphabet_numbers()]

    def spelt(bits, states):
        own = "".join(sorted(state for place, state in enumerate(states) if bits >> place & 1))
        return "?" if len(own) == len(states) else own

    return {
        name.replace(" ", "_"): [spelt(b, a.states) for b, a in zip(row, alphabets, strict=True)]
        for name, row in zip(alignment.taxa, alignment.state_sets().tolist(), strict=True)
    }


def shapes_of(alignment):
    """For each site, its number of states, with an o if they are ordered."""
    alphabets = [alignment.characters[number].alphabet for number in alignment.alphabet_numbers()]
    return " ".join(f"{len(each.states)}{'o' * each.is_ordered}" for each in alphabets)


def named_splits(alignment, tree):
    """For each inner branch, the names on the side without the first taxon."""
    return {
        frozenset(name for row, name in enumerate(alignment.taxa) if split >> row & 1)
        for split in tree.topology.splits()
    }


def nexus(rows=ROWS, form="datatype=dna", after="", size="ntax=5 nchar=12"):
    return (
        f"#NEXUS\nbegin data;\ndimensions {size};\nformat {form};\nmatrix\n{rows};\nend;\n{after}"
    )


def saved(folder, content, name="input"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def quietly(alignment, trees=None, **options):
    """Load, and fail on any warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", TreevidenceWarning)
        if trees is None:
            return load_alignment(alignment, **options)
        return load_inputs(alignment, trees, **options)


def heard(alignment, trees=None, **options):
    """Load, and also return the warnings, a line for each."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        if trees is None:
            loaded = load_alignment(alignment, **options)
        else:
            loaded = load_inputs(alignment, trees, **options)
    return loaded, "\n".join(str(warning.message) for warning in caught)
