"""report.html, and the shorter view of a notebook. The templates escape all that they are given."""

import base64
import os
from functools import cache
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from treevidence.formats.trees.nexus_writer import consensus_tre
from treevidence.report import terms
from treevidence.report.comparison_verdict import strength
from treevidence.report.infer import model_table, verdict
from treevidence.report.infer.citations import works_cited
from treevidence.report.infer.findings import Columns, Findings
from treevidence.report.infer.methods_paragraph import methods_paragraph
from treevidence.report.infer.pictures import (
    agreement_figure,
    image,
    pruned_figure,
    svg_element,
    tree_figure,
)
from treevidence.report.infer.summary_json import summary_of
from treevidence.trees.splits import smaller_side
from treevidence.trees.wandering_taxa import Wandering

_UNCERTAIN = (0.05, 0.95)
_MOST_SPLITS = 200
_SCREEN_DPI = 200


def report_page(findings: Findings, tree: Figure) -> str:
    paragraph = methods_paragraph(findings)
    agreement = image(agreement_figure(findings), "png", _SCREEN_DPI)
    probabilities, (low, high) = findings.sample.splits.probabilities, _UNCERTAIN
    uncertain = np.flatnonzero((low <= probabilities) & (probabilities < high)).tolist()
    model, taxa = findings.model, findings.taxa
    return _render(
        "report.html",
        findings,
        tree,
        title=f"Phylogeny of {os.path.basename(findings.source or 'the alignment')}",
        models=_rows(findings.models or {}),
        table=model_table.subset_table(model, findings.alignment.states.shape[1]),
        key=model_table.KEY if model.links else "",
        priors=[
            ("topology", model_table.topology_prior(model, len(taxa))),
            *model_table.priors_of(model),
        ],
        constraints=model_table.named_constraints(model, taxa),
        mixtures=findings.mixtures,
        wandering=findings.wandering and _wandering(findings, findings.wandering),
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
            model_name=model_table.short_name(findings.model),
            has_supports=findings.has_supports,
            is_topology_fixed=findings.is_topology_fixed,
            verdicts=verdict.verdicts_of(findings),
            tree=svg_element(tree),
            parameters=_parameter_rows(findings),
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
        "numbered": model_table.numbered,
        "listed": terms.listed,
        "figure": verdict.figure,
        "with_error": verdict.with_error,
        "chance": verdict.chance,
        "digits": lambda value: f"{value:,.0f}" if value >= 100 else f"{value:#.3g}",
    }
    return environment


def _rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _parameter_rows(findings: Findings) -> list[dict[str, Any]]:
    """A parameter that subsets share is shown once."""
    pairs = zip(findings.traces, _rows(findings.parameter_columns()), strict=True)
    rows = {trace.shared_name: row | {"parameter": trace.shared_name} for trace, row in pairs}
    return list(rows.values())


def _wandering(findings: Findings, found: Wandering) -> dict[str, Any]:
    return {
        "taxa": [findings.taxa[tip] for tip in found.tips],
        "splits": len(found.after),
        "means": [found.before.mean(), found.after.mean()],
        "strong": [int((each >= _UNCERTAIN[1]).sum()) for each in (found.before, found.after)],
        "drawing": svg_element(pruned_figure(found.consensus, findings)),
        "newick": consensus_tre(found.consensus),
    }


def _split_row(findings: Findings, place: int) -> dict[str, Any]:
    splits = findings.sample.splits
    return {
        "taxa": smaller_side(splits.splits[place], findings.taxa),
        "probability": splits.probabilities[place],
        "std_error": splits.std_errors[place],
        "lowest": splits.by_run[:, place].min(),
        "highest": splits.by_run[:, place].max(),
    }
