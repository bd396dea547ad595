"""Run the workflow that is shipped in the package."""

import os
from collections.abc import Sequence
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CHECKOUT = _PACKAGE.parents[1]  # meaningful only where the package runs from its source


def workflow_root() -> Path:
    """The folder with the Snakefile: the copy that setup.py ships, or else the checkout."""
    shipped = _PACKAGE / "_workflow"
    return shipped if shipped.is_dir() else CHECKOUT


def run_workflow(arguments: Sequence[str]) -> int:
    """Run Snakemake on the workflow, in the current folder, and return its exit status."""
    from snakemake.cli import main

    root = workflow_root()
    # Left to itself, Snakemake takes any `default` or `profiles/default` of the current folder for
    # the workflow's profile. The user's own --workflow-profile comes later, and so wins.
    shipped = ["--snakefile", root / "Snakefile", "--workflow-profile", root / "profiles/default"]
    try:
        main([*map(str, shipped), *_with_shipped_profiles(arguments, root)])
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _with_shipped_profiles(arguments: Sequence[str], root: Path) -> list[str]:
    """Let `--profile workflow/profiles/slurm` mean the same as in a clone."""
    return [
        str(root / argument)
        if argument.startswith("workflow/profiles/") and not os.path.exists(argument)
        else argument
        for argument in arguments
    ]
