"""Run the workflow in a folder of its own, as `treevidence benchmark` does."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import yaml

from treevidence.formats.tables.frames import read_table
from treevidence.study.config import resolve
from treevidence.study.schema import validated

ROOT = Path(__file__).resolve().parents[2]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
CHEAP = {"draws": 200, "chain_draws": 50, "rungs": 4, "live_points": 5}

ALIGNMENT = """\
>ant
ACGTACGTACGTACGTACGTAACCGGTTACGTACGTAAAA
>bee
ACGTACGTACGTACGAACGTAACCGGTTACGTACGTAAAC
>cow
ACGTACGTTCGTACGAACGTAACCGGTAACGTACGTAAAA
>dog
ACGTACCTTCGTACGTACGTAACCGGTAACGTACGGAAAC
>eel
ACGTACCTTCGTACGTACGAAACCGGTTACGTACGGAAAA
"""
CREDIBLE_SET = """\
0.5\t(ant,bee,(cow,(dog,eel)));
0.3\t(ant,cow,(bee,(dog,eel)));
0.1\t(bee,cow,(ant,(dog,eel)));
"""


class Job(NamedTuple):
    rule: str
    dataset: str | None
    block: str | None


class Folder:
    """A user's folder, with a config and a small dataset called `own`."""

    def __init__(self, path):
        self.path = Path(path)
        self.results = self.path / "results" / "example"

    def set_up(self, **config):
        self.path.mkdir(exist_ok=True)
        (self.path / "own.fasta").write_text(ALIGNMENT)
        (self.path / "own.trees").write_text(CREDIBLE_SET)
        own = {"own": {"alignment": "own.fasta", "reference": "own.trees"}}
        return self.configure(**{"own_datasets": own, **CHEAP, **config})

    def configure(self, **changes):
        file = self.path / "config.yaml"
        config = yaml.safe_load(file.read_bytes()) if file.exists() else {}
        file.write_text(yaml.safe_dump(config | changes))
        return self

    def start(self, *arguments, environment=None, **options):
        # With a mirror always set, no test can reach for the network.
        mirror = {"TREEVIDENCE_MIRROR": os.environ.get("TREEVIDENCE_MIRROR") or str(self.path)}
        return subprocess.Popen(
            [*SNAKEMAKE, "--cores", "1", "--latency-wait", "1", *arguments],
            cwd=self.path,
            env=os.environ | mirror | (environment or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output, _ = process.communicate()
        assert (process.returncode == 0) == succeeds, output
        return output

    def plan(self, *arguments, **options):
        """The jobs of a dry run."""
        output = self.run("--dry-run", *arguments, **options)
        jobs = re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):\n((?: +.*\n)+)", output, re.M)
        return [Job(rule, *(_wildcard(text, n) for n in Job._fields[1:])) for rule, text in jobs]

    def table(self, name):
        return read_table(self.results / f"{name}.tsv")

    def numbers(self):
        return self.table("estimates").drop(columns="seconds")


def _wildcard(text, name):
    found = re.search(rf"wildcards: .*\b{name}=([^,\s]+)", text)
    return found and found[1]


def computing(jobs):
    """Those jobs that estimate or sample."""
    return {job for job in jobs if job.rule.startswith(("estimate_", "sample_"))}


def kill(process, signal_number=signal.SIGKILL):
    """Signal Snakemake and all its jobs, as a terminal or a dying machine would."""
    os.killpg(process.pid, signal_number)
    process.communicate()


def resume(folder, *arguments):
    """The same command, and first the one that its message names if it names one."""
    process = folder.start(*arguments)
    output, _ = process.communicate()
    if process.returncode:
        assert "--unlock" in output, output
        folder.run("--unlock")
        folder.run(*arguments)


def checked(**overrides):
    config = yaml.safe_load((ROOT / "config.yaml").read_bytes()) | overrides
    return validated(config, ROOT / "workflow" / "schemas" / "config.schema.yaml")


def study_of(**overrides):
    return resolve(checked(**overrides), ROOT / "data")
