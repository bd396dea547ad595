"""A result table that a user hands back, perhaps filtered, joined to another or read from TSV."""

import pandas as pd

from treevidence.errors import InputError
from treevidence.formats.inputs import load_inputs
from treevidence.formats.trees.sources import read_runs
from treevidence.formats.trees.written_trees import TreeTaxa
from treevidence.models.specification import DEFAULT_MODEL
from treevidence.report.tables.estimates import Results

_NUMBERS = ("log_marginal", "std_error", "reference")
_NEEDED = ("method", "replicate", *_NUMBERS, "newick")


def load_results(table: pd.DataFrame) -> Results:
    """Recover the topologies from the column `newick`, which alone tells trees apart."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("give the table that estimate() returned, with at least one row")
    if missing := [column for column in _NEEDED if column not in table]:
        raise InputError(f"the table lacks {', '.join(missing)}; keep the columns of estimate()")
    # A reader that keeps the name NA as text also leaves an empty number as text.
    table = table.assign(**{name: pd.to_numeric(table[name], errors="coerce") for name in _NUMBERS})
    for name in ("method", "replicate", "log_marginal", "newick"):
        if table[name].isna().any():
            raise InputError(f"the table has a row without its {name}; drop that row")
    # Tables without the column were written when JC69 was the only model.
    models = table.reindex(columns=["model"])["model"].astype(object).fillna("").astype(str)
    table = table.assign(model=models.replace("", DEFAULT_MODEL).to_numpy())
    if table.duplicated(["model", "method", "replicate", "newick"]).any():
        raise InputError("the table has a tree twice for one method and replicate; drop one row")
    numbers, newicks = pd.factorize(table["newick"])
    taxa = TreeTaxa()
    read_runs(newicks[0], taxa)
    # A one-site alignment has the tips numbered just as estimate() numbered them.
    alignment, trees = load_inputs(dict.fromkeys(taxa.names, "A"), "\n".join(newicks))
    if len(trees) < len(newicks):
        raise InputError("the table writes one topology in two ways; leave newick as it was")
    topologies = {tree.position: tree.topology for tree in trees}
    columns = table[["model", *_NEEDED]].assign(tree=numbers + 1).to_dict("list")
    return Results(columns, topologies, alignment.taxa)
