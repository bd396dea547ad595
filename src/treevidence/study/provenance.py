"""What a job records of itself: where it ran, on which code, and for how long."""

import platform
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

from treevidence._version import __version__
from treevidence.study.blocks import Block
from treevidence.study.launch import CHECKOUT


def job_record(dataset: str, task: str, block: Block) -> dict[str, Any]:
    """Describe this process. Its CPU time includes the start of the interpreter."""
    return {
        "dataset": dataset,
        "task": task,
        "block": str(block),
        "version": __version__,
        "commit": commit(),
        "numpy": np.__version__,
        "cpu": cpu_name(),
        "seconds": time.process_time(),
    }


def commit() -> str | None:
    """The commit of the package, where it runs from a clone."""
    if not (CHECKOUT / ".git").exists():
        return None
    command = ["git", "-C", str(CHECKOUT), "rev-parse", "HEAD"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def cpu_name() -> str:
    description = Path("/proc/cpuinfo")
    if description.exists():
        with description.open() as lines:
            for line in lines:
                if line.startswith("model name"):
                    return line.partition(":")[2].strip()
    return platform.machine()
