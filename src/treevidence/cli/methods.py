"""The command `treevidence methods`."""

import sys

from treevidence.cli.messages import reported
from treevidence.marginal.estimators.table import METHODS


def methods() -> None:
    """List the methods and what each is good for."""
    with reported():
        if sys.stdout.isatty():
            _show()
            return
        print("method", "name", "source", "deterministic", "use", sep="\t")
        for method in METHODS.values():
            source = "paper" if method.in_paper else "addition"
            deterministic = "yes" if method.deterministic else "no"
            print(method.abbreviation, method.name, source, deterministic, method.use, sep="\t")


def _show() -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table("method", "name", "use", box=None, pad_edge=False)
    for method in METHODS.values():
        mark = "" if method.in_paper else " *"
        table.add_row(method.abbreviation + mark, method.name, method.use)
    in_paper = sum(method.in_paper for method in METHODS.values())
    deterministic = ", ".join(name for name, method in METHODS.items() if method.deterministic)
    console = Console(markup=False, highlight=False)
    console.print(table)
    console.print(f"\n* An addition to the {in_paper} methods of the paper (Fourment et al.).")
    console.print(f"Deterministic, with no standard error: {deterministic}.")
