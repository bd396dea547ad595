"""Each file of the folder, as bytes."""

import json
import zlib

from treevidence.formats.messages import show, warn
from treevidence.formats.tables.tsv import tsv_text
from treevidence.formats.trees.nexus_writer import consensus_nex, consensus_tre, samples_t
from treevidence.formats.trees.trprobs_writer import trprobs_text
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.folder import CLADES, MODELS, SUMMARY
from treevidence.report.infer.page import report_page
from treevidence.report.infer.parameter_traces import samples_p
from treevidence.report.infer.pictures import image, tree_figure
from treevidence.report.infer.summary_json import summary_of
from treevidence.report.infer.verdict import worth_of_draws
from treevidence.report.plots.lettering import fonts_for


def folder_files(findings: Findings) -> dict[str, bytes]:
    taxa, draws = findings.taxa, findings.sample.draws
    trees = enumerate(findings.sample.trees, 1)
    ranked = ((rank, tree.topology, tree.probability) for rank, tree in trees)
    # MrBayes stamps a run's files with a number, which sump and sumt read.
    stamp = f"ID: {zlib.crc32(draws.points.tobytes()):010}"
    worth = worth_of_draws(findings)
    figure = tree_figure(findings)
    texts = {
        SUMMARY: json.dumps(summary_of(findings), indent=2, ensure_ascii=False) + "\n",
        "report.html": report_page(findings, figure),
        "consensus.tre": consensus_tre(findings.consensus),
        "consensus.nex": consensus_nex(findings.consensus),
        "splits.tsv": tsv_text(findings.split_columns()),
        "trees.trprobs": trprobs_text(ranked, taxa, "all trees, listed or not"),
        "parameters.tsv": tsv_text(findings.parameter_columns()),
        "samples.t": samples_t(
            taxa, draws.topologies, findings.lengths, [stamp, f"{worth}. They need no burn-in."]
        ),
        "samples.p": samples_p(findings.traces, draws, stamp),
    }
    if findings.clades:
        texts[CLADES] = tsv_text(findings.clade_columns())
    if findings.models is not None:
        texts[MODELS] = tsv_text(findings.models)
    if lacking := fonts_for(taxa)[1]:
        warn(
            f"No font known to matplotlib has the letters {show(lacking)}, so consensus.png and "
            "consensus.pdf show boxes for them. The other files have the names in full."
        )
    # A file's name that is not UTF-8 reaches us with surrogates.
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    return files | {f"consensus.{kind}": image(figure, kind) for kind in ("png", "pdf")}
