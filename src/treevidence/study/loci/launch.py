"""Plan a call of `loci`, and have the workflow carry it out in the output folder."""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from treevidence.errors import EstimationError, InputError
from treevidence.formats.messages import counted
from treevidence.formats.text import describe
from treevidence.report.infer.folder import check_folder
from treevidence.report.loci.results import FILES
from treevidence.signals import as_interruptions
from treevidence.study.launch import run_workflow, workflow_root
from treevidence.study.loci import plan as layout
from treevidence.study.loci.plan import Plan, Settings, Task
from treevidence.study.loci.planning import checked, make_plan
from treevidence.study.loci.reading import read_loci
from treevidence.study.record import read_record
from treevidence.wording import first_few

_LOCK = layout.WORK / "loci.lock"  # it also marks the folder as ours


class Inputs(NamedTuple):
    """As the user gave them."""

    sources: Sequence[str]
    partition: str | None
    data: str | None
    dots: str | None
    clades: Sequence[str] | None
    outgroup: str | None


class Execution(NamedTuple):
    """Where the jobs run. No number depends on it."""

    cores: int | None  # None leaves them to the profile
    profile: str | None
    is_dry: bool
    arguments: Sequence[str]  # for Snakemake


def run_loci(
    inputs: Inputs,
    settings: Settings,
    output: str,
    execution: Execution,
    announce: Callable[[str], None],
) -> dict[str, Any] | None:
    """Return what run.json holds, or None after a dry run."""
    settings, folder = checked(settings), _checked_folder(output, inputs.sources)
    arguments = _arguments(execution)
    read = read_loci(inputs.sources, inputs.partition, inputs.data, inputs.dots, settings.model)
    source = first_few([Path(os.path.abspath(describe(each))).name for each in inputs.sources], 3)
    cores = None if execution.profile else execution.cores
    plan, tasks = make_plan(source, read, settings, inputs.clades, inputs.outgroup, folder, cores)
    announce(_summary(plan, tasks))
    if execution.is_dry:
        with TemporaryDirectory() as scratch:
            _carry_out(plan, {batch: [] for batch in tasks}, Path(scratch), arguments)
        return None
    with _locked(folder):
        _carry_out(plan, tasks, folder, arguments)
        return read_record(folder / layout.RECORD)


def _checked_folder(output: str, sources: Sequence[str]) -> Path:
    folder = check_folder(output, ())
    if os.path.realpath(folder) in (os.path.realpath(os.path.expanduser(s)) for s in sources):
        raise InputError(f"Every file in {folder} is a locus. Choose another output folder.")
    names = [*FILES, layout.RECORD, str(layout.WORK), str(layout.LOGS)]
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not (folder / _LOCK).exists() and not _has_our_record(folder):
        raise InputError(
            f"{folder} already holds {', '.join(taken)}, which `treevidence loci` did not write. "
            "Move what is in the way, or choose another output folder."
        )
    if _has_our_record(folder):
        read_record(folder / layout.RECORD)  # refuses the folder of a later release
    return folder


def _has_our_record(folder: Path) -> bool:
    """It tells our folder even after `work` was deleted to save space."""
    try:
        return bool(json.loads((folder / layout.RECORD).read_bytes())["command"] == "loci")
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _arguments(execution: Execution) -> list[str]:
    # Our own lock ends with its process, so a run that was killed needs no --unlock.
    arguments = ["loci", "--nolock", "--keep-going", "--quiet", "rules"]
    if execution.cores is not None:
        arguments += ["--cores", str(execution.cores)]
    if (profile := execution.profile) is not None:
        root = workflow_root()
        places = (Path(profile).expanduser(), root / "workflow/profiles" / profile, root / profile)
        found = (str(place.resolve()) for place in places if any(place.glob("*.yaml")))
        arguments += ["--profile", next(found, profile)]
    arguments += ["--dry-run"] * execution.is_dry
    return [*arguments, *execution.arguments, "--config", f"loci={layout.PLAN_FILE}"]


def _summary(plan: Plan, tasks: dict[str, list[Task]]) -> str:
    due = {task.key for batch in tasks.values() for task in batch}
    keys = [entry.key for entry in plan.entries]
    new, lost = sum(key in due for key in keys), keys.count(None)
    return (
        f"{counted(len(keys), 'locus', 'loci')}: {new:,} to compute in {counted(len(tasks), 'job')}"
        f", {len(keys) - new - lost:,} already done, {lost:,} that cannot be analysed."
    )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    (folder / layout.WORK).mkdir(parents=True, exist_ok=True)
    with open(folder / _LOCK, "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # some shared file systems have no locks
            if error.errno in {errno.EAGAIN, errno.EACCES}:
                raise InputError(f"Another run is using {folder}. Wait until it ends.") from None
        yield


def _carry_out(
    plan: Plan, tasks: dict[str, list[Task]], folder: Path, arguments: list[str]
) -> None:
    with chdir(folder):
        shutil.rmtree(layout.JOBS, ignore_errors=True)
        layout.JOBS.mkdir(parents=True, exist_ok=True)
        for batch, own in tasks.items():
            layout.tasks_file(batch).write_text(json.dumps(own))
        layout.PLAN_FILE.write_text(json.dumps(vars(plan)))
        with as_interruptions() as caught:
            status = run_workflow(arguments)
        if caught:  # Snakemake has stopped its jobs, but reports it as any other failure
            raise KeyboardInterrupt
        if status:
            raise EstimationError(
                "the workflow stopped before its end. What was computed is kept, and the same "
                "command goes on from there."
            )
        shutil.rmtree(layout.JOBS, ignore_errors=True)
