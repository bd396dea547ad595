"""Find the other programs, install them where allowed, and compile the C drivers."""

import ctypes
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from suite.bench import ROOT, Bench, BenchError
from suite.timing import run

Found = TypeVar("Found")


class MissingPeer(Exception):
    """Its message says how to get the peer."""


def find_program(bench: Bench, names: Sequence[str], package: str) -> str:
    def find() -> str:
        for path in filter(None, map(shutil.which, names)):
            return path
        raise BenchError(f"no {' or '.join(names)} on the PATH")

    return _find_or_install(bench, find, package)


def find_library(bench: Bench, driver: str, module: str, link: str, package: str) -> ctypes.CDLL:
    """Link a driver as pkg-config says for `module`, or else with the flag `link`."""

    def find() -> ctypes.CDLL:
        flags = [link]
        with suppress(BenchError):
            flags = shlex.split(run(["pkg-config", "--cflags", "--libs", module]))
        return compile_driver(bench, driver, flags)

    return _find_or_install(bench, find, package)


def compile_driver(bench: Bench, name: str, flags: Sequence[str], variant: str = "") -> ctypes.CDLL:
    source = ROOT / "benchmarks" / "drivers" / f"{name}.c"
    target = bench.scratch / f"{name}{variant}.so"
    compiler = shlex.split(os.environ.get("CC", "cc"))
    paths = shlex.split(f"{os.environ.get('CPPFLAGS', '')} {os.environ.get('LDFLAGS', '')}")
    run([*compiler, "-O2", "-shared", "-fPIC", source, "-o", target, *paths, *flags])
    try:
        return ctypes.CDLL(str(target))
    except OSError as error:
        raise BenchError(str(error)) from None


def _find_or_install(bench: Bench, find: Callable[[], Found], package: str) -> Found:
    with suppress(BenchError):
        return find()
    try:
        if bench.may_install and os.geteuid() == 0 and shutil.which("apt-get"):
            print(f"Installing {package}", file=sys.stderr)
            run(["apt-get", "update"])
            install = ["apt-get", "install", "--yes", "--no-install-recommends", package]
            run([*install, "pkg-config"], DEBIAN_FRONTEND="noninteractive")
        return find()
    except BenchError as error:
        lines = str(error).splitlines()
        cause = next((line for line in lines if "error" in line), lines[-1])
        raise MissingPeer(
            f"MISSING PEER ({cause}). On Debian: `sudo apt-get install {package} pkg-config`."
        ) from None
