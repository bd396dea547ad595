"""The content of summary.json."""

import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np

from treevidence._version import __version__
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.folder import PROGRAM, file_names
from treevidence.report.infer.model_table import named_constraints
from treevidence.report.infer.notes import notes_of
from treevidence.report.infer.verdict import doubts_of
from treevidence.trees.splits import tips_of

FORMAT_VERSION = 1
_STOPS = {"converged": "converged", "time": "seconds", "interrupted": "interrupted"}


def summary_of(findings: Findings) -> dict[str, Any]:
    sample, model, taxa = findings.sample, findings.model, findings.taxa
    limits, diagnostics = findings.limits, sample.diagnostics._asdict()
    root = tips_of(findings.basal_group) if findings.outgroup else ()
    summary = {
        "format_version": FORMAT_VERSION,
        "program": PROGRAM,
        "converged": findings.converged,
        "tree_converged": sample.tree_converged,
        "split_error": sample.diagnostics.split_error,
        "stopped": _STOPS[findings.stop],
        "warnings": doubts_of(findings),
        "notes": notes_of(findings),
        "alignment": {
            "file": findings.source,
            "taxa": len(taxa),
            "sites": findings.alignment.states.shape[1],
        },
        "model": model.name,
        "priors": model.used_priors,
        "partition": _partition(findings),
        "constraints": [each._asdict() for each in named_constraints(model, taxa)],
        "matrices": [
            {"subsets": [subset + 1 for subset in mixture.subsets], **matrix._asdict()}
            for mixture in findings.mixtures
            for matrix in mixture.matrices
        ],
        "log_evidence": sample.log_evidence,
        "log_evidence_se": sample.log_evidence_se,
        "draws": len(sample.draws.topologies),
        "effective_draws": sample.draws.effective,
        "outgroup": [taxa[tip] for tip in root],
        "clades": {
            name: {
                "taxa": [taxa[tip] for tip in tips],
                "converged": findings.odds[name].stop == "converged",
            }
            for name, tips in findings.clades.items()
        },
        "diagnostics": diagnostics,
        "seed": limits.seed,
        "precision": limits.precision,
        "time_limit": limits.seconds,
        "threads": limits.threads,
        "seconds": findings.seconds,
        "versions": {
            PROGRAM: __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("numpy", "scipy")},
        },
        "files": file_names(clades=bool(findings.clades), models=findings.models is not None),
    }
    return _plain(summary)


def _partition(findings: Findings) -> dict[str, Any] | None:
    model = findings.model
    if model.partition is None:
        return None
    subsets = [
        {"name": subset.name, "sites": len(subset.sites), "model": substitution.name}
        for subset, substitution in zip(model.partition.subsets, model.substitutions, strict=True)
    ]
    return {"name": model.partition.name, "subsets": subsets}


def _plain(value: Any) -> Any:
    """JSON has neither NumPy's numbers nor NaN and infinity."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
