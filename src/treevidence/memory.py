"""How much memory this process may still take."""

import os
import resource
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# By controller, for versions 2 and 1 of Linux's control groups: the folder and the limit's file.
_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def available_bytes() -> int:
    """The least that the machine, a container, a Slurm job or `ulimit -v` leaves."""
    used = psutil.Process().memory_info()
    left = [psutil.virtual_memory().available]
    left += [limit - used.rss for limit in (*_group_limits(), *_slurm_limits())]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        # Room that is reserved counts here, and about half of ours is never written to.
        left.append((address_space - used.vms) // 2)
    return max(int(min(left)), 0)


def _group_limits() -> list[int]:
    """A group is bound by those above it too."""
    limits = []
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            for controller in set(controllers.split(",")) & set(_LIMIT_FILES):
                folder, name = _LIMIT_FILES[controller]
                group = Path(path.lstrip("/"))
                for each in (group, *group.parents):
                    with suppress(OSError, ValueError):  # "max" is no limit
                        limits.append(int((_GROUPS / folder / each / name).read_text()))
    return limits


def _slurm_limits() -> list[int]:
    """Some clusters enforce them without control groups. They are in MiB, and 0 means all."""

    def number(name: str) -> int:
        value = os.environ.get(name, "")
        return int(value) if value.isdecimal() else 0

    by_core = number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
    return [limit * 2**20 for limit in (number("SLURM_MEM_PER_NODE"), by_core) if limit]
