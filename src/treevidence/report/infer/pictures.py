"""The figures of a run, as bytes and as text."""

import io
import warnings
import zlib
from typing import Any

from matplotlib.figure import Figure

from treevidence.report.infer.findings import Findings
from treevidence.report.infer.verdict import drawing_alarm, drawing_note
from treevidence.report.plots.page import styled
from treevidence.report.plots.phylogram import plot_phylogram
from treevidence.report.plots.run_agreement import plot_agreement
from treevidence.report.terms import length_unit
from treevidence.trees.consensus import Consensus

_PRINT_DPI = 300
_MOST_PIXELS = 12_000_000
_LEAST_DPI = 130
_OPTIONS: dict[str, dict[str, Any]] = {
    # A drawing is mostly runs of white, so looking for nothing else is much faster.
    "png": {"pil_kwargs": {"compress_type": zlib.Z_RLE}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": dict.fromkeys(["Creator", "Date", "Format", "Type"])},
}


def tree_figure(findings: Findings) -> Figure:
    return _figure_of(findings.consensus, findings, drawing_note(findings))


def pruned_figure(tree: Consensus, findings: Findings) -> Figure:
    root = "on what is left of the outgroup" if tree.rooted else "at the midpoint"
    return _figure_of(tree, findings, f"The wandering taxa are left out. Rooted {root}.")


def _figure_of(tree: Consensus, findings: Findings, note: str) -> Figure:
    rooted = tree if tree.rooted else tree.rooted_at_midpoint()
    unit = length_unit(findings.alignment.kinds)
    return plot_phylogram(rooted, unit, note, drawing_alarm(findings))


def agreement_figure(findings: Findings) -> Figure:
    splits, draws = findings.sample.splits, findings.sample.draws
    return plot_agreement(splits.probabilities, splits.by_run, draws.log_likelihoods, draws.runs)


@styled
def image(figure: Figure, kind: str, dpi: float = _PRINT_DPI) -> bytes:
    """Equal figures give equal bytes. A tall tree gets fewer dots an inch, to stay viewable."""
    affordable = (_MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        dpi = min(dpi, max(_LEAST_DPI, int(affordable)))
        figure.savefig(content, format=kind, dpi=dpi, **_OPTIONS[kind])
    return content.getvalue()


def svg_element(figure: Figure) -> str:
    """For use inside a page, where the names can be searched for and copied."""
    text = image(figure, "svg").decode()
    return text[text.index("<svg") :]
