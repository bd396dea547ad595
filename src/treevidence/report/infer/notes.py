"""All that was dropped, ignored or guessed, for the page and summary.json."""

from collections.abc import Sequence

from treevidence.formats.messages import show
from treevidence.report.infer.findings import Findings


def notes_of(findings: Findings) -> list[str]:
    return list(dict.fromkeys([*findings.notes, *font_notes(findings.taxa)]))


def font_notes(taxa: Sequence[str]) -> list[str]:
    if all(name.isascii() for name in taxa):
        return []
    from treevidence.report.plots.lettering import fonts_for  # matplotlib is slow to import

    lacking = fonts_for(taxa)[1]
    return [
        f"No font known to matplotlib has the letters {show(lacking)}, so consensus.png and "
        "consensus.pdf show boxes for them. The other files have the names in full."
    ] * bool(lacking)
