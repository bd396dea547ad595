"""PHYLIP alignments. The file does not say which layout it has, so each is tried."""

import re

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.alignments.letterings import Lettering, StandIns
from treevidence.formats.alignments.matrix_extras import (
    Lines,
    looks_like_sequence,
    matrix_candidates,
    warn_of_extras,
)
from treevidence.formats.alignments.phylip_layouts import (
    NAME_RULES,
    Layout,
    between_names,
    readings_of,
)
from treevidence.formats.alignments.sequences import Sequences, check_lengths
from treevidence.formats.messages import at, counted, show, warn

HEADER = re.compile(r"^[ \t]*([0-9]{1,18})[ \t]+([0-9]{1,18})(?![^ \t\n])(.*)", re.MULTILINE)


def declared_cells(text: str) -> int:
    header = HEADER.search(text)
    assert header
    return int(header[1]) * int(header[2])


def read_phylip(text: str, origin: str, lettering: Lettering) -> Sequences:
    stand_ins = StandIns(origin)
    sequences = _read(text, origin, lettering, stand_ins)
    sequences.sets = stand_ins.members()
    return sequences


def _read(text: str, origin: str, lettering: Lettering, stand_ins: StandIns) -> Sequences:
    header = HEADER.search(text)
    assert header
    top = text.count("\n", 0, header.start()) + 1
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and n != top]
    taxa, sites = int(header[1]), int(header[2])
    limits.enforce(taxa, limits.TAXA, "taxa", origin)
    limits.enforce(sites, limits.SITES, "sites", origin)
    flags = header[3].upper().split()
    if not all(re.fullmatch("[ACGIMOPSUW]+", flag) for flag in flags):
        warn(f"{at(origin, top)}: ignored {show(header[3].strip())} after the two counts.")
        flags = []
    layout = Layout(origin, taxa, sites, lettering, stand_ins, "".join(flags))
    if "P" in layout.flags:
        raise InputError(
            f"{at(origin, top)}: PAML's option P says that the columns are site patterns with "
            "counts, which are not read. Give the alignment itself."
        )
    for index, (number, line) in enumerate(lines):
        if number > top and line.split() == header[0].split():
            warn(f"{at(origin, number)}: a second alignment starts here. Only the first was read.")
            lines = lines[:index]
            break
    below = [(number, line) for number, line in lines if number > top]
    candidates = matrix_candidates(below, sites, lettering)
    numbering = (False, True) if lettering.has_positions else (False,)
    for kept, has_positions in ((each, has) for each in candidates for has in numbering):
        if found := _read_whole(kept, layout._replace(has_positions=has_positions)):
            sequences, used = found
            warn_of_extras(origin, lines, kept[:used], has_positions=has_positions)
            return sequences
    return _nearest(below, layout)


def _read_whole(lines: Lines, layout: Layout) -> tuple[Sequences, int] | None:
    """A sound matrix that the lines start with, and how many it takes. No row may follow it."""
    best: list[tuple[Sequences, int]] = []
    for rule in NAME_RULES:
        for reading, used in readings_of(lines, rule, layout, stop=True):
            if layout.fit(reading) != (2 * layout.taxa, 0) or _starts_with_row(
                lines[used:], layout
            ):
                continue
            if not best or used > best[0][1]:
                best, best_rule = [(reading, used)], rule
            elif used == best[0][1] and rule is best_rule and reading.rows != best[0][0].rows:
                best.append((reading, used))
        if best and best[0][1] == len(lines):
            break
    if len(best) < 2:
        return best[0] if best else None
    for flag, choice in zip("IS", best, strict=True):
        if flag in layout.flags:
            return choice
    raise InputError(
        f"{layout.origin}: the file can be read as interleaved or as sequential PHYLIP, with "
        "different results. Add I or S to its first line."
    )


def _starts_with_row(rest: Lines, layout: Layout) -> bool:
    """A row's name may have a line to itself."""
    if not rest or HEADER.match(rest[0][1]) or rest[0][1].lstrip().startswith(("//", "/*", "#")):
        return False
    lines = rest[: 2 if len(rest[0][1].split()) == 1 else 1]
    return any(looks_like_sequence(line, layout.sites, layout.lettering) for _, line in lines)


def _nearest(lines: Lines, layout: Layout) -> Sequences:
    """No reading is sound, so find fault with the best. Its letters are checked later."""
    origin, taxa, sites, lettering = layout[:4]
    first_block = next((i for i in range(1, len(lines)) if lines[i][0] > lines[i - 1][0] + 1), 0)
    named = sum(not lettering.fits(line.split()[0]) for _, line in lines)
    for count in dict.fromkeys([first_block, named, len(lines)]):
        if count not in {0, taxa} and _takes_all(lines, layout._replace(taxa=count)):
            raise _miscounted(origin, taxa, f"{count:,}" if count < taxa else f"more, {count:,}")
    if taxa != sites and _takes_all(lines, layout._replace(taxa=sites, sites=taxa)):
        raise InputError(f"{origin}: the first line's counts are swapped. Put the taxa first.")
    while len(lines) > taxa and not lettering.fits(lines[-1][1].split()[-1]):
        if not any(looks_like_sequence(line, sites, lettering) for _, line in lines[:2]):
            break
        lines = lines[:-1]  # a note
    readings = [
        reading
        for rule in NAME_RULES
        for reading, _ in readings_of(lines, rule, layout, stop=False)
    ]
    for reading in readings if taxa and len(lines) % taxa == 0 else []:
        other = layout._replace(sites=len(reading.rows[0])) if reading.rows else layout
        if other.fit(reading) == (2 * taxa, 0) and other.sites > sites:
            check_lengths(reading, sites)
    best = max([*readings, between_names(lines, layout)], key=layout.fit)
    check_lengths(best, sites)
    if len(best.rows) != taxa:
        raise _miscounted(origin, taxa, "more" if len(best.rows) > taxa else f"{len(best.rows):,}")
    return best


def _takes_all(lines: Lines, layout: Layout) -> bool:
    found = _read_whole(lines, layout._replace(flags="I"))
    return found is not None and found[1] == len(lines)


def _miscounted(origin: str, taxa: int, found: str) -> InputError:
    return InputError(
        f"{origin}: the first line declares {counted(taxa, 'taxon', 'taxa')} but the file has "
        f"{found}. Correct the count or, if the file is truncated, copy it again."
    )
