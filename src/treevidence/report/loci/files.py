"""Each file of the folder, as text."""

from dataclasses import replace

from treevidence.formats.tables.tsv import Columns, tsv_text
from treevidence.formats.trees.nexus_writer import consensus_tre
from treevidence.mcmc.results import CladeOdds
from treevidence.report.loci.page import report_page
from treevidence.report.loci.results import FILES, Results

_OF_ANALYSIS = ("model", "tree_converged", "log_evidence", "log_evidence_se")


def folder_texts(results: Results) -> dict[str, str]:
    tables = map(tsv_text, (_locus_columns(results), _clade_columns(results)))
    return dict(zip(FILES, [*tables, _gene_trees(results), report_page(results)], strict=True))


def _locus_columns(results: Results) -> Columns:
    loci = results.loci
    return {
        "locus": [locus.name for locus in loci],
        "taxa": [locus.taxa for locus in loci],
        "sites": [locus.sites for locus in loci],
        **{name: [getattr(locus.analysis, name, None) for locus in loci] for name in _OF_ANALYSIS},
        "notes": [" ".join(locus.notes) for locus in loci],
    }


def _clade_columns(results: Results) -> Columns:
    rows = [(locus, clade) for locus in results.loci for clade in results.clades]
    odds = [locus.odds(clade) for locus, clade in rows]
    numbers = [name for name in CladeOdds._fields if name != "stop"]
    return {
        "locus": [locus.name for locus, _ in rows],
        "clade": [clade for _, clade in rows],
        **{name: [getattr(each, name, None) for each in odds] for name in numbers},
    }


def _gene_trees(results: Results) -> str:
    trees, names = [each.tree for each in results.analyses], results.tree_names
    return "".join(consensus_tre(replace(t, taxa=[names[name] for name in t.taxa])) for t in trees)
