"""The `treevidence` command."""

from treevidence.cli.app import main

__all__ = ["main"]
