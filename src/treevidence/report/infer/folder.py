"""A folder of results, which is replaced whole and shares its place with the user's own files."""

import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from treevidence.errors import InputError
from treevidence.signals import signals_held

SUMMARY = "summary.json"  # it names the program and lists the files, and so marks them as ours
PROGRAM = "treevidence"
ALWAYS = (
    "report.html",
    "consensus.png",
    "consensus.pdf",
    "consensus.tre",
    "consensus.nex",
    "splits.tsv",
    "trees.trprobs",
    "parameters.tsv",
    "samples.t",
    "samples.p",
    SUMMARY,
)
CLADES = "clades.tsv"
MODELS = "models.tsv"


def file_names(*, clades: bool, models: bool) -> list[str]:
    return [*ALWAYS, *[CLADES] * clades, *[MODELS] * models]


def check_folder(
    path: str | os.PathLike[str], names: Collection[str], inputs: Iterable[object] = ()
) -> Path:
    """Refuse a folder that cannot take these files, or where they would destroy something."""
    if os.fspath(path) in ("", "-"):
        raise InputError(f"output must be the name of a folder, not {os.fspath(path)!r}")
    folder = Path(os.path.expanduser(path))
    try:
        nearest = next(place for place in (folder, *folder.parents) if _exists(place))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another output folder.") from None
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Choose another output folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"The folder {nearest} is read-only. Choose another output folder.")
    ours = earlier_results(folder)
    foreign = [name for name in names if name not in ours and os.path.lexists(folder / name)]
    if foreign:
        raise InputError(
            f"{folder} already holds {', '.join(foreign)}, which no {SUMMARY} of {PROGRAM} lists "
            "as a result. Move what is in the way, or choose another output folder."
        )
    replaced = {os.path.realpath(folder / name) for name in ours}
    for source in inputs:
        if (
            isinstance(source, str | os.PathLike)
            and os.path.isfile(given := os.path.expanduser(source))
            and os.path.realpath(given) in replaced
        ):
            raise InputError(f"The results would replace the input {given}. Move it elsewhere.")
    return folder


def write_folder(path: str | os.PathLike[str], files: Mapping[str, bytes]) -> None:
    """Replace earlier results, once all the new files are on disk. Other files are left alone.

    The folder itself stays, since it may be a mount point or someone's working directory.
    """
    folder = Path(os.path.expanduser(path))
    check_folder(path, ())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with signals_held(), _locked(folder):
            check_folder(folder, files)
            _stage_and_swap(folder, files)
    except OSError as error:
        raise OSError(f"cannot write the results to {folder}: {error.strerror}") from error


def _stage_and_swap(folder: Path, files: Mapping[str, bytes]) -> None:
    stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    # The summary is the last to leave and the first to come, so no file of ours is ever unlisted.
    leaving = sorted(earlier_results(folder), key=lambda name: name == SUMMARY)
    coming = sorted(files, key=lambda name: name != SUMMARY)
    moves = [(folder / name, stage / f"earlier.{name}") for name in leaving]
    moves += [(stage / name, folder / name) for name in coming]
    done = []
    try:
        for name, content in files.items():
            with open(stage / name, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        # Should this fail too, the stage stays, and the earlier results in it.
        for source, target in reversed(done):
            os.replace(target, source)
        shutil.rmtree(stage, ignore_errors=True)
        raise
    shutil.rmtree(stage, ignore_errors=True)


def earlier_results(folder: Path) -> list[str]:
    if not os.path.isfile(folder / SUMMARY):
        return []
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        listed = set(summary["files"]) if summary["program"] == PROGRAM else set()
    except (OSError, ValueError, LookupError, TypeError):
        return []
    names = file_names(clades=True, models=True)
    return [name for name in names if name in listed and os.path.isfile(folder / name)]


def _exists(path: Path) -> bool:
    try:
        os.lstat(path)
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make two runs that end together take turns, where the file system has locks."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
