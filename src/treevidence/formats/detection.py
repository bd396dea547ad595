"""Tell a file's format by how it starts."""

import re
from typing import Literal

from treevidence.errors import InputError
from treevidence.formats._scanner import strip_comments
from treevidence.formats.alignments.letterings import SYMBOLS
from treevidence.formats.alignments.matrix_extras import looks_like_sequence
from treevidence.formats.alignments.phylip import HEADER
from treevidence.formats.messages import show
from treevidence.formats.statements import holds_tree
from treevidence.formats.trees.table_headings import kind_of

Format = Literal["nexus", "fasta", "phylip", "clustal", "newick"]

HEAD_CHARACTERS = 2**16
_UNSUPPORTED = {
    r"<": "XML",
    r"# STOCKHOLM": "Stockholm",
    r"#mega": "MEGA",
    r"##fileformat=VCF": "VCF",
    r"LOCUS\s": "GenBank",
    r"@.*\n.*\n\+": "FASTQ",
    r"xread\s|nstates\s|mxram\s": "TNT",
    r">(?:P1|F1|DL|DC|RL|RC);": "PIR",
}
# Files that lie beside the trees and are easily named in their place.
_BY_PRODUCTS = {
    r"\[ID: *[0-9]+\]\s*(?:\[.*\]\s*)*(?:Gen|ID|Parameter)\t": (
        "a table from MrBayes. Its trees are in the files that end in .t and .trprobs"
    ),
    r"IQ-TREE (?:multicore|MPI|version|[0-9]+\.[0-9])": (
        "a report from IQ-TREE. Its trees are in the files that end in .treefile and .ufboot"
    ),
}
_CLUSTAL = re.compile(r"CLUSTAL|.*multiple sequence alignment", re.IGNORECASE)
_CLUSTAL_TITLE = re.compile(r"clustal|multiple (?:sequence )?alignment|t-?coffee", re.IGNORECASE)


def detect_format(text: str, origin: str, wanted: str) -> Format:
    """`wanted` lists, for a refusal, the formats that the caller reads."""
    head = text.lstrip()[:HEAD_CHARACTERS]
    if not head:
        raise InputError(f"{origin}: the file is empty. Check the step that wrote it.")
    for pattern, name in _UNSUPPORTED.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise InputError(f"{origin}: this is {name}, which is not read. Export it as {wanted}.")
    for pattern, description in _BY_PRODUCTS.items():
        if re.match(pattern, head):
            raise InputError(f"{origin}: this is {description}.")
    bare = strip_comments(head).lstrip()
    if re.match(r"#nexus|begin\s+\w+\s*;", bare, re.IGNORECASE):
        return "nexus"
    if re.match(r"(?:[;#].*\s+)*+>", head):
        return "fasta"
    if _CLUSTAL.match(head.partition("(")[0]) or head.startswith("MUSCLE"):
        return "clustal"
    lines = [line for line in bare.split("\n", 100)[:100] if line.strip()]
    if _starts_phylip(head):
        return "phylip"
    if any(re.match(r"\s*#nexus|\s*begin\s+\w+\s*;", line, re.IGNORECASE) for line in lines):
        return "nexus"
    if any(line.startswith(">") for line in lines[:10]):
        return "fasta"
    first_line = head.partition("\n")[0]
    has_rows = sum(len(line.split()) > 1 and _is_row(line, 10) for line in lines) > 2
    # A title may have any brackets and commas.
    if _CLUSTAL_TITLE.search(first_line) and has_rows and not any(map(holds_tree, lines[1:])):
        return "clustal"
    unremarked = [line for line in lines if not line.startswith("#")]
    has_bracket = any("(" in line for line in unremarked[:3])
    if (has_bracket and (not has_rows or ";" in bare)) or any(map(holds_tree, lines)):
        return "newick"
    if "\t" in first_line and kind_of(first_line.partition("\t")[0]) == "iteration":
        raise InputError(
            f"{origin}: this is a trace with no trees in it, starting {show(first_line)}. "
            "RevBayes and BEAST write their trees to a file that usually ends in .trees."
        )
    hint = " PHYLIP's first line has the numbers of taxa and of sites, as in '5 300'." * has_rows
    raise InputError(f"{origin}: unknown format, starting {show(first_line)}. Give {wanted}.{hint}")


def _starts_phylip(head: str) -> bool:
    """A title may come first. PAML's tree files, and some rows of trees, also have two numbers."""
    if not (header := HEADER.search(head)) or head.count("\n", 0, header.start()) > 10:
        return False
    before = head[: header.start()]
    if re.search(r"#nexus|^>", before, re.IGNORECASE | re.MULTILINE):
        return False
    following = [line for line in head[header.end() :].split("\n", 20)[:20] if line.strip()]
    rows = (i for i, line in enumerate(following) if _is_row(line, int(header[2])))
    text = strip_comments("\n".join([before, header[3], *following[: next(rows, None)]]))
    return not holds_tree(text) and not re.search(r"^\s*\(", text, re.MULTILINE)


def _is_row(line: str, sites: int) -> bool:
    """Of any kind of data. Sets of states have brackets and commas, as trees do."""
    is_named = len(line.split()) > 1 and not line.lstrip().startswith("(")
    return looks_like_sequence(line, sites) or (
        is_named and looks_like_sequence(line, max(sites, 3), SYMBOLS)
    )
