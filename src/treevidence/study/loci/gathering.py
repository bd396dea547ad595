"""The last job: from the stored results to the files of the folder."""

import json
from pathlib import Path
from typing import Any

from treevidence._version import __version__
from treevidence.formats.atomic import atomic_path
from treevidence.formats.messages import show
from treevidence.report.loci.files import folder_texts
from treevidence.report.loci.results import Analysis, LocusResult, Results
from treevidence.study.layout import FORMAT_VERSION
from treevidence.study.loci.plan import RECORD, Entry, Plan, failures_file, result_file
from treevidence.study.loci.store import Stored, unpacked_sample
from treevidence.trees.splits import as_bits


def gather_loci(plan: Plan) -> None:
    failures: dict[str, str] = {}
    for batch in plan.batches:
        failures |= json.loads(failures_file(batch).read_bytes())
    loci, listed = [], []
    for entry in plan.entries:
        stored = Stored.load(result_file(entry.key)) if entry.key else None
        loci.append(_result(entry, stored, failures.get(entry.key or "")))
        if stored:
            listed.append(_listed(entry, stored))
    settings = plan.settings
    results = Results(plan.source, loci, plan.clades, plan.notes, settings.precision)
    record = {
        "command": "loci",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "options": settings._asdict() | {"clades": plan.clades, "outgroup": plan.outgroup},
        "analysed": len(listed),
        "verdict": results.verdict,
        "warnings": results.warnings,
        "notes": plan.notes,
        "cpu_seconds": round(sum({e["file"]: e["cpu_seconds"] for e in listed}.values()), 3),
        "trees": listed,
    }
    texts = folder_texts(results) | {RECORD: json.dumps(record, indent=2) + "\n"}
    for name, text in texts.items():
        with atomic_path(Path(name)) as temporary:
            # A file's name that is not UTF-8 reaches us with surrogates.
            temporary.write_bytes(text.encode(errors="replace"))


def _result(entry: Entry, stored: Stored | None, failure: str | None) -> LocusResult:
    notes = [failure] if failure else []
    if stored is None:
        if entry.key and not failure:
            notes.append("Its result was lost while the command ran. Run it again.")
        return LocusResult(entry.name, entry.taxa, entry.sites, [*notes, *entry.notes], None)
    sample, tree = unpacked_sample(stored.sample), stored.consensus
    notes += stored.notes
    odds = {
        name: stored.clade(split) if split in stored.odds else None
        for name, split in entry.clades.items()
    }
    for name, test in odds.items():
        if test and test.stop != "converged":
            notes.append(f"The odds of clade {show(name)} did not converge.")
    if entry.outgroup:
        tree = tree.rooted_by_outgroup(entry.outgroup)
        if as_bits(entry.outgroup) not in tree.children[tree.root]:
            notes.append(
                "The outgroup is not a clade of its tree, which is rooted on a part of it."
            )
    analysis = Analysis(
        stored.model, sample.tree_converged, sample.log_evidence, sample.log_evidence_se, tree, odds
    )
    return LocusResult(entry.name, entry.taxa, stored.sites, [*notes, *entry.notes], analysis)


def _listed(entry: Entry, stored: Stored) -> dict[str, Any]:
    tests = [stored.odds[split] for split in stored.odds.keys() & entry.clades.values()]
    seconds = stored.cpu_seconds + sum(test["cpu_seconds"] for test in tests)
    file = result_file(entry.key or "").as_posix()
    return {
        "locus": entry.name,
        "seed": stored.seed,
        "cpu_seconds": round(seconds, 3),
        "file": file,
    }
