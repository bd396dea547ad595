"""The output options that commands share, their checks, and the writing."""

import gzip
import io
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from treevidence.cli.messages import say
from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path, is_stream
from treevidence.formats.tables.tsv import tsv_text

if TYPE_CHECKING:
    from treevidence.report.tables.estimates import Results

STANDARD_STREAM = "-"
PLOT_FORMATS = ("png", "pdf", "svg")
_PREVIEW_TREES = 10

TableFile = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write the table here, as TSV."),
]
SplitsFile = Annotated[
    str | None,
    typer.Option("--splits", metavar="FILE", help="Write split probabilities, as TSV."),
]
ConsensusFile = Annotated[
    str | None,
    typer.Option("--consensus", metavar="FILE", help="Write the majority-rule tree, as Newick."),
]
TrprobsFile = Annotated[
    str | None,
    typer.Option("--trprobs", metavar="FILE", help="Write weighted trees in MrBayes's format."),
]
PlotFile = Annotated[
    str | None,
    typer.Option("--plot", metavar="FILE", help="Draw the posteriors: .png, .pdf or .svg."),
]


@dataclass(frozen=True)
class Outputs:
    """Where each result goes. Fields are named as their options; `-` is standard output."""

    output: str | None = None
    splits: str | None = None
    consensus: str | None = None
    trprobs: str | None = None
    plot: str | None = None

    def check(self, inputs: Iterable[str]) -> None:
        """Refuse, before any work, a path that cannot be written or would destroy something."""
        taken = {_identity(os.path.expanduser(p), stream=0): f"the input {p}" for p in inputs}
        for option, path in self._wanted().items():
            identity = _identity(path, stream=1)
            if path != STANDARD_STREAM:
                _check_writable(option, path)
                if is_stream(path):
                    continue
            if identity in taken:
                raise InputError(
                    f"--{option} {path} would overwrite {taken[identity]}; choose another file"
                )
            taken[identity] = f"the output of --{option}"
        if self.plot is not None and self.plot_format not in PLOT_FORMATS:
            raise InputError(f"--plot {self.plot}: the name must end in .png, .pdf or .svg")

    @property
    def plot_format(self) -> str:
        return Path(self.plot or "").suffix[1:].lower()

    def write(self, results: "Results") -> None:
        renderers: dict[str, Callable[[], bytes]] = {
            "output": lambda: tsv_text(results.columns).encode(),
            "splits": lambda: tsv_text(results.split_table().to_dict("list")).encode(),
            "consensus": lambda: f"{results.consensus()}\n".encode(),
            "trprobs": lambda: _trprobs(results),
            "plot": lambda: _plot(results, self.plot_format),
        }
        self.deliver(renderers, lambda: self._show(results))
        if (self.consensus or self.trprobs) and len(results.methods) > 1:
            say(f"Tree files hold one method's result: that of {results.main_method}.")

    def deliver(
        self, renderers: Mapping[str, Callable[[], bytes]], show: Callable[[], None]
    ) -> None:
        """Write the files, then standard output, whose reader may leave before the end."""
        wanted = self._wanted()
        piped = next((option for option in wanted if wanted[option] == STANDARD_STREAM), None)
        try:
            for option, path in wanted.items():
                if option != piped:
                    _write_file(path, renderers[option]())
        finally:  # a full disk should not cost the table too
            if piped is None and sys.stdout.isatty():
                show()
            elif piped or self.output is None:
                _write_standard_output(renderers[piped or "output"]())

    def _show(self, results: "Results") -> None:
        from treevidence.cli.display import show_results

        # With the whole table safe in a file, its head is enough.
        shortened = self.output is not None and len(results.topologies) > _PREVIEW_TREES
        show_results(results, _PREVIEW_TREES if shortened else None)
        if shortened:
            say(f"These are the {_PREVIEW_TREES} most probable trees; {self.output} has all.")

    def _wanted(self) -> dict[str, str]:
        return {option: path for option, path in asdict(self).items() if path is not None}


def _identity(path: str, stream: int) -> object:
    """Something that is equal for two names of one file, be they links or a redirection."""
    if path == STANDARD_STREAM and not os.path.isfile(stream):
        return stream
    try:
        status = os.stat(stream if path == STANDARD_STREAM else path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _check_writable(option: str, path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.basename(path) or os.path.isdir(path):
        raise InputError(f"--{option} needs the name of a file, not the folder {path or '.'}")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"--{option} {path}: the file is read-only; choose another")
    if is_stream(path):
        return
    if not os.path.isdir(folder):
        raise InputError(f"--{option} {path}: there is no folder {folder}; create it first")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"--{option} {path}: the folder {folder} is read-only; choose another")
    if len(os.fsencode(os.path.basename(path))) > os.pathconf(folder, "PC_NAME_MAX"):
        raise InputError(f"--{option} {path}: the name is too long; choose a shorter one")


def _write_file(path: str, content: bytes) -> None:
    try:
        with atomic_path(path) as temporary:
            temporary.write_bytes(gzip.compress(content) if path.endswith(".gz") else content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from error


def _write_standard_output(content: bytes) -> None:
    # As bytes, so that the table is UTF-8 in any locale. A pipe may take only a part at a time.
    remaining = memoryview(content)
    while remaining:
        remaining = remaining[sys.stdout.buffer.write(remaining) :]
    sys.stdout.flush()


def _trprobs(results: "Results") -> bytes:
    from treevidence.formats.trees.trprobs_writer import trprobs_text

    means = results.averages()
    topologies = [results.topologies[tree] for tree in means["tree"]]
    trees = zip(means["tree"], topologies, means["posterior"], strict=True)
    return trprobs_text(trees, results.taxa).encode()


def _plot(results: "Results", image_format: str) -> bytes:
    from treevidence.report.plots.top_trees import plot_posterior

    methods = dict.fromkeys([results.main_method, *results.methods])
    image = io.BytesIO()
    figure = plot_posterior({method: results.averages(method) for method in methods})
    figure.savefig(image, format=image_format)
    return image.getvalue()
