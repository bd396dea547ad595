"""The kernel's arithmetic and memory traffic, against what the core can do."""

import ctypes
from functools import partial
from importlib import import_module

import numpy as np

from suite.bench import Bench, BenchError, Outcome, Table
from suite.datasets import NAMES, load
from suite.libraries import require_same_values
from suite.peers import compile_driver
from suite.tasks.likelihood import BATCH
from suite.timing import race
from treevidence import simd
from treevidence.likelihood.by_point import jc69 as kernel
from treevidence.likelihood.by_point.plan import Plan

# As in setup.py.
_FLAGS = {
    "portable": [],
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}
# The struct Step of plan.pxd.
_STEP = np.dtype(
    [("cells", np.intc, 3), ("entries", np.intc), ("places", np.intc, 2), ("first", np.intp)],
    align=True,
)
# Operations of a cell with 2, 3 and 4 entries, counted in across_points.pxi. A fused one is two.
_INNER_OPERATIONS = (9, 13, 16)
_ROOT_OPERATIONS = (8, 11, 13)


def limit(bench: Bench) -> Outcome:
    widest = simd.INSTRUCTION_SETS[-1]
    ceilings = {name: _ceilings(bench, name) for name in simd.INSTRUCTION_SETS}
    lanes, peak, _ = ceilings[widest]
    rows = []
    for dataset in map(load, NAMES):
        lengths = dataset.lengths(BATCH)
        kernels = {
            name: import_module(f"{kernel.__name__}._{name}").JC69Likelihood(
                dataset.alignment, dataset.top
            )
            for name in simd.INSTRUCTION_SETS
        }
        rivals = {name: partial(each.values, lengths) for name, each in kernels.items()}
        for name, values in rivals.items():
            require_same_values(f"the {name} kernel", values(), rivals[widest]())
        times = {name: total / BATCH for name, total in race(rivals, bench.size(31, 1)).items()}
        entries, operations = _count(kernels[widest].plan, dataset.top.branch_count + 1)
        rate, an_entry = operations / times[widest], lanes * times[widest] / entries
        counts = (entries, operations, *times.values())
        rows.append((dataset.name, *counts, rate / 1e9, f"{rate / peak:.0%}", an_entry))
    by_set = [f"{name}_seconds" for name in simd.INSTRUCTION_SETS]
    header = ("dataset", "entries", "operations", *by_set, "GFLOP/s", "of_peak", "entry_seconds")
    cores = [(name, width, rate / 1e9, bare) for name, (width, rate, bare) in ceilings.items()]
    return Outcome(
        tables=[
            Table("limit", header, rows),
            Table("ceilings", ("kernel", "lanes", "peak_GFLOP/s", "bare_entry_seconds"), cores),
        ]
    )


def _count(plan: Plan, nodes: int) -> tuple[int, int]:
    """The entries and the floating-point operations of pruning, without `exp` and `log`."""
    steps = plan.step_table.view(_STEP).reshape(plan.segments, nodes)
    if steps["entries"][:, :-1].sum() != plan.entries:
        raise BenchError("the plan's layout has changed; bring _STEP in limit.py up to date")
    inner, root = steps["cells"][:, :-1].sum(axis=(0, 1)), steps["cells"][:, -1].sum(axis=0)
    return int(steps["entries"].sum()), int(inner @ _INNER_OPERATIONS + root @ _ROOT_OPERATIONS)


def _ceilings(bench: Bench, instruction_set: str) -> tuple[int, float, float]:
    """Lanes, peak operations a second, and the seconds of an entry's loads and store alone."""
    flags = [*_FLAGS[instruction_set], f"-I{simd.__path__[0]}"]
    driver = compile_driver(bench, "ceilings", flags, instruction_set)

    def rate(name: str, rounds: int) -> float:
        loop = driver[name]
        loop.restype = ctypes.c_double
        sink = ctypes.byref(ctypes.c_double())
        work = partial(loop, ctypes.c_long(rounds), ctypes.c_double(0.5), sink)
        return work() / race({name: work}, bench.size(9, 1))[name]

    return driver.lanes(), rate("arithmetic", 5_000_000), 1 / rate("traffic", 100_000)
