"""Each file of the folder, as bytes."""

import json
import zlib

from treevidence.formats.messages import warn
from treevidence.formats.tables.tsv import tsv_text
from treevidence.formats.trees.nexus_writer import consensus_nex, consensus_tre, samples_t
from treevidence.formats.trees.trprobs_writer import trprobs_text
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.folder import CLADES, MODELS, SUMMARY
from treevidence.report.infer.notes import font_notes
from treevidence.report.infer.page import report_page
from treevidence.report.infer.parameter_traces import samples_p
from treevidence.report.infer.pictures import image, tree_figure
from treevidence.report.infer.summary_json import summary_of
from treevidence.report.infer.verdict import file_alarms, worth_of_draws


def folder_files(findings: Findings) -> dict[str, bytes]:
    taxa, draws = findings.taxa, findings.sample.draws
    trees = enumerate(findings.trees, 1)
    ranked = ((rank, tree.topology, tree.probability) for rank, tree in trees)
    # MrBayes stamps a run's files with a number, which sump and sumt read.
    stamp = f"ID: {zlib.crc32(draws.points.tobytes()):010}"
    alarms = file_alarms(findings)
    worth = f"{worth_of_draws(findings)}.{' They need no burn-in.' * (not alarms)}"
    figure = tree_figure(findings)
    texts = {
        SUMMARY: json.dumps(summary_of(findings), indent=2, ensure_ascii=False) + "\n",
        "report.html": report_page(findings, figure),
        "consensus.tre": consensus_tre(findings.consensus),
        "consensus.nex": consensus_nex(findings.consensus, alarms),
        "splits.tsv": tsv_text(findings.split_columns()),
        "trees.trprobs": trprobs_text(ranked, taxa, "all trees, listed or not", alarms),
        "parameters.tsv": tsv_text(findings.parameter_columns()),
        "samples.t": samples_t(taxa, draws.topologies, findings.lengths, [stamp, worth, *alarms]),
        "samples.p": samples_p(findings.model, draws, stamp),
    }
    if findings.clades:
        texts[CLADES] = tsv_text(findings.clade_columns())
    if findings.models is not None:
        texts[MODELS] = tsv_text(findings.models)
    for note in font_notes(taxa):
        warn(note)
    # A file's name that is not UTF-8 reaches us with surrogates.
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    return files | {f"consensus.{kind}": image(figure, kind) for kind in ("png", "pdf")}
