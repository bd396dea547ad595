"""Time treevidence beside libpll, BEAGLE, IQ-TREE and MrBayes, and check that the answers agree.

docs/performance.md gives the method. The exit status is 1 if answers disagree or a task fails;
a missed target or a missing peer is only reported.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from suite import report
from suite.bench import ROOT, Bench, BenchError, Outcome
from suite.real_data import ANALYSES
from suite.tasks import TASKS
from suite.timing import describe_machine, pinned

from treevidence.errors import EstimationError, InputError


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tasks", nargs="*", metavar="TASK", help=f"any of {', '.join(TASKS)} (default: all)"
    )
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it all runs")
    parser.add_argument(
        "--no-install", action="store_true", help="as root, do not install missing peers with apt"
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FOLDER",
        help="default: results/bench, or results/bench/quick with --quick",
    )
    parser.add_argument(
        "--datasets",
        nargs="+",
        default=(),
        choices=ANALYSES,
        metavar="NAME",
        help=f"for infer-real, any of {', '.join(ANALYSES)}",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.tasks if name not in TASKS]:
        parser.error(f"there is no task {unknown[0]!r}; the tasks are {', '.join(TASKS)}")
    return options


def run_task(name: str, bench: Bench) -> Outcome:
    start = time.perf_counter()
    try:
        with pinned(bench.cores[-1:]):
            outcome = TASKS[name](bench)
    except (BenchError, EstimationError) as error:
        outcome = Outcome(failure=str(error))
    print(f"## {name}\n\n{report.section(outcome)}\n", flush=True)
    print(f"({name} took {time.perf_counter() - start:.0f} s)\n", file=sys.stderr)
    return outcome


def main() -> int:
    options = parse_options()
    folder = options.output or ROOT / "results" / "bench" / ("quick" if options.quick else "")
    machine = describe_machine()
    print(machine, end="\n\n")
    if options.quick:
        print("This is a quick run: its figures and verdicts mean nothing.\n")
    outcomes: dict[str, Outcome] = {}
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            Path(scratch), options.quick, not options.no_install, folder, options.datasets
        )
        for name in dict.fromkeys(options.tasks or TASKS):
            outcomes[name] = run_task(name, bench)
            report.write_tables(outcomes, folder)
    print(f"## Summary\n\n{report.summary(outcomes)}\n\nThe tables are in {folder}")
    return int(any(outcome.failure for outcome in outcomes.values()))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
