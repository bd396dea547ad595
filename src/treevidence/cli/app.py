"""The commands, gathered. Each imports the numerical code only when it runs."""

import atexit
import gc
import os
import signal
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from treevidence._version import __version__
from treevidence.cli.compare import compare
from treevidence.cli.estimate import estimate
from treevidence.cli.infer import infer
from treevidence.cli.loci import LociCommand, loci
from treevidence.cli.messages import reported
from treevidence.cli.methods import methods
from treevidence.cli.search import search

# Plain help starts in half the time, and never reads a file name in an error as markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"treevidence {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Marginal likelihoods and posterior probabilities of phylogenetic tree topologies."""


app.command()(infer)
app.command(cls=LociCommand)(loci)
app.command()(estimate)
app.command()(search)
app.command()(compare)
app.command()(methods)


class _Unparsed(TyperCommand):
    """Keeps its arguments as they are. The parser would drop a `--`, which Snakemake needs."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args in (["-h"], ["--help"]):
            return super().parse_args(ctx, args)
        ctx.args = args
        return args


@app.command(cls=_Unparsed, options_metavar="[SNAKEMAKE ARGUMENTS]")
def benchmark(context: typer.Context) -> None:
    """Compare the methods, with the Snakemake workflow.

    It runs in the current folder and writes to results/PRESET/. All arguments go to Snakemake;
    `snakemake --help` lists them.

    \b
    treevidence benchmark --cores 2                        the bundled example
    treevidence benchmark --cores 2 --config preset=quick  DS1 to DS5, top trees
    treevidence benchmark --cores 2 --config preset=paper  the whole study
    """
    from treevidence.study.launch import run_workflow

    with reported():
        raise typer.Exit(run_workflow(context.args))


def main() -> None:
    # The estimators hold BLAS to one thread; its others would only spin while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # threadpoolctl cannot reach Apple's Accelerate, which reads this as it loads.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    # Nearly all objects are those of modules, which live to the end. Spare the search for garbage
    # among them, while they load and at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="treevidence")
    finally:
        # The status is settled, and a late Ctrl-C must not replace it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # Python also ends by the signal if Ctrl-C struck inside its last eval, even if it was
        # caught. Many imports call eval, so let this be the last.
        eval("None")
