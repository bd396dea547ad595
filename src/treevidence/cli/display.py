"""Tables for a person at a terminal."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.console import Console

from treevidence.cli.messages import printable

if TYPE_CHECKING:
    import pandas as pd

    from treevidence.report.tables.estimates import Results

_GAP = "  "
_LONGEST_NAME = 24


def show_results(results: "Results", most_trees: int | None = None) -> None:
    """Show each method's trees, most probable first, without the columns that say nothing."""
    import pandas as pd

    table = results.table
    order = pd.concat(results.averages(method)[:most_trees] for method in results.methods)
    rows = order[["method", "tree"]].merge(table)
    names = [_shortened(printable(name)) for name in rows["name"]]
    columns = {
        "method": rows["method"].tolist(),
        "tree": rows["tree"].astype(str).tolist(),
        "name": names,
        "rep": rows["replicate"].astype(str).tolist() if rows["replicate"].max() > 1 else [],
        "log marginal": _formatted(rows["log_marginal"], ".3f"),
        "s.e.": _formatted(rows["std_error"], ".3f"),
        "posterior": _probabilities(rows["posterior"]),
        "s.e. ": _probabilities(rows["posterior_se"]),
        "reference": _probabilities(rows["reference"]),
        "warning": rows["warning"].tolist(),
        "newick": [printable(newick) for newick in rows["newick"]],
    }
    if all(name == f"tree_{tree}" for name, tree in zip(names, columns["tree"], strict=True)):
        del columns["name"]
    show_table(
        {heading: cells for heading, cells in columns.items() if any(cells)},
        text=("method", "name", "warning", "newick"),
        optional=("newick", "name"),
    )


def show_comparison(table: Mapping[str, Sequence[Any]]) -> None:
    """Show the models, best first."""
    schemes = [_shortened(printable(name)) for name in table["partition"]]
    columns = {
        "model": [_shortened(name) for name in table["model"]],
        "partition": schemes if set(schemes) != {"none"} else [],
        "parameters": list(map(str, table["parameters"])),
        "log marginal": _formatted(table["log_marginal"], ".2f"),
        "s.e.": _formatted(table["std_error"], ".3f"),
        "log BF": _formatted(table["log_bayes_factor"], ".2f"),
        "posterior": _formatted(table["posterior"], ".3f"),
        "warning": table["warning"],
    }
    show_table(
        {heading: cells for heading, cells in columns.items() if any(cells)},
        text=("model", "partition", "warning"),
        optional=("parameters",),
    )


def show_table(
    columns: Mapping[str, Sequence[str]], text: Collection[str], optional: Sequence[str] = ()
) -> None:
    """Align `text` columns left and the rest right, dropping `optional` ones in turn to fit.

    rich.table would cut digits off on a narrow screen, and takes a second a thousand rows.
    """
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    widths = {heading: max(map(cell_len, [heading, *cells])) for heading, cells in columns.items()}
    for heading in optional:
        if sum(widths.values()) + len(_GAP) * (len(widths) - 1) > console.width:
            widths.pop(heading, None)

    def padded(heading: str, cell: str) -> str:
        padding = " " * (widths[heading] - cell_len(cell))
        return cell + padding if heading in text else padding + cell

    cells = ([padded(head, cell) for cell in (head.strip(), *columns[head])] for head in widths)
    header, *lines = (_GAP.join(row).rstrip() for row in zip(*cells, strict=True))
    console.print(header, style="bold")
    print(*lines, sep="\n", flush=True)


def _formatted(values: Iterable[float], form: str) -> list[str]:
    return ["" if math.isnan(value) else format(value, form) for value in values]


def _probabilities(values: "pd.Series[float]") -> list[str]:
    return [
        f"{value:.0e}" if 0 < value < 1e-4 else cell
        for value, cell in zip(values, _formatted(values, ".4f"), strict=True)
    ]


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
