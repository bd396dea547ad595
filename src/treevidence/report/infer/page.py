"""report.html, and the shorter view of a notebook. The templates escape all that they are given."""

import base64
import os
from functools import cache
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from treevidence.report import terms
from treevidence.report.comparison_verdict import strength
from treevidence.report.infer import verdict
from treevidence.report.infer.citations import works_cited
from treevidence.report.infer.findings import Columns, Findings
from treevidence.report.infer.methods_paragraph import methods_paragraph
from treevidence.report.infer.pictures import agreement_figure, image, svg_element, tree_figure
from treevidence.report.infer.summary_json import summary_of
from treevidence.trees.splits import smaller_side

_UNCERTAIN = (0.05, 0.95)
_MOST_SPLITS = 200
_SCREEN_DPI = 200


def report_page(findings: Findings, tree: Figure) -> str:
    paragraph = methods_paragraph(findings)
    agreement = image(agreement_figure(findings), "png", _SCREEN_DPI)
    probabilities, (low, high) = findings.sample.splits.probabilities, _UNCERTAIN
    uncertain = np.flatnonzero((low <= probabilities) & (probabilities < high)).tolist()
    return _render(
        "report.html",
        findings,
        tree,
        title=f"Phylogeny of {os.path.basename(findings.source or 'the alignment')}",
        models=_rows(findings.models or {}),
        strength=strength,
        is_choice_cut=findings.is_choice_cut,
        worth=verdict.worth_of_draws(findings),
        splits=[_split_row(findings, place) for place in uncertain[:_MOST_SPLITS]],
        more_splits=len(uncertain[_MOST_SPLITS:]),
        uncertain=_UNCERTAIN,
        agreement=base64.b64encode(agreement).decode(),
        methods=paragraph,
        works=works_cited(paragraph),
    )


def notebook_view(findings: Findings) -> str:
    return _render("notebook.html", findings, tree_figure(findings))


def _render(template: str, findings: Findings, tree: Figure, **more: Any) -> str:
    return (
        _environment()
        .get_template(template)
        .render(
            summary=summary_of(findings),
            sample=findings.sample,
            kinds=findings.alignment.kinds,
            substitutions=findings.model.substitutions,
            verdicts=verdict.verdicts_of(findings),
            tree=svg_element(tree),
            parameters=_rows(findings.parameter_columns()),
            clades=_rows(findings.clade_columns()),
            **more,
        )
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("treevidence.report.infer"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "columns": terms.columns,
        "figure": verdict.figure,
        "with_error": verdict.with_error,
        "chance": verdict.chance,
        "digits": lambda value: f"{value:,.0f}" if value >= 100 else f"{value:#.3g}",
    }
    return environment


def _rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _split_row(findings: Findings, place: int) -> dict[str, Any]:
    splits = findings.sample.splits
    return {
        "taxa": smaller_side(splits.splits[place], findings.taxa),
        "probability": splits.probabilities[place],
        "std_error": splits.std_errors[place],
        "lowest": splits.by_run[:, place].min(),
        "highest": splits.by_run[:, place].max(),
    }
