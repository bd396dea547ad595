"""Does `treevidence loci` find three paralogues among 200 simulated loci, and at what cost?

    python benchmarks/loci.py FOLDER [--loci 200] [--cores 1]

The same command goes on after an interruption, and prints the result again once all is done.
The loci have 16 taxa and 300 to 1,200 sites, and evolve under HKY+G. Their models are chosen.
"""

import argparse
import json
import resource
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np

from treevidence.formats.tables.frames import read_table

SIMULATION = runpy.run_path(str(Path(__file__).parents[1] / "data/example/simulate_loci.py"))
SEED = 1
MAMMALS = "(platypus:7,(opossum:5,(mouse:4,human:3):2):1):3"
SQUAMATES = "(snake:5,lizard:4):3"
TURTLES = "(slider:1,terrapin:1):3"
BIRDS = "(emu:2,(chicken:2,finch:3):1):3"
AMPHIBIANS = "(frog:8,newt:7):2"
SPECIES = (
    f"(lungfish:12,coelacanth:10,({AMPHIBIANS},({MAMMALS},"
    f"({SQUAMATES},({TURTLES},(crocodile:5,{BIRDS}):0.7):1):1):3):3);"
)
# The crocodile's sequence is of a copy of the gene that arose before the amniotes did.
WITH_PARALOGUE = (
    f"(lungfish:12,coelacanth:10,({AMPHIBIANS},(crocodile:10,({MAMMALS},"
    f"({SQUAMATES},({TURTLES},(emu:2,(chicken:2,finch:3):1):3.7):1):1):2):1):3);"
)
CLADES = {
    "true": "crocodile,emu,chicken,finch",
    "wrong": "slider,terrapin,emu,chicken,finch",
}


def simulate(folder: Path, count: int) -> list[str]:
    """Write the loci, and return the names of those that hold a paralogue."""
    folder.mkdir(parents=True, exist_ok=True)
    swapped = np.random.default_rng(SEED).choice(count, 3, replace=False)
    for place in range(count):
        rng = np.random.default_rng([SEED, place])
        tree = WITH_PARALOGUE if place in swapped else SPECIES
        sequences = SIMULATION["simulate_locus"](tree, "HKY+G", int(rng.integers(300, 1201)), rng)
        (folder / f"locus{place + 1}.fasta").write_text(SIMULATION["fasta"](sequences))
    return [f"locus{place + 1}" for place in sorted(swapped)]


def run(folder: Path, cores: int) -> float:
    """The CPU seconds of the command and all its processes, over all calls until it succeeded."""
    ledger = folder / "calls.json"
    calls = json.loads(ledger.read_text()) if ledger.exists() else []
    if not calls or calls[-1]["status"]:
        command = [sys.executable, "-m", "treevidence", "loci", folder / "genes"]
        command += ["--output", folder / "results", "--precision", "0.01", "--cores", str(cores)]
        command += ["--seconds", "86400"]  # so that a busy machine changes no number
        command += [f"--clade={name}={taxa}" for name, taxa in CLADES.items()]
        with subprocess.Popen(command) as process:
            try:
                process.wait()
            except KeyboardInterrupt:
                process.wait()
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        calls.append({"status": process.returncode, "cpu_seconds": used.ru_utime + used.ru_stime})
        ledger.write_text(json.dumps(calls))
        if process.returncode:
            sys.exit(process.returncode)
    return sum(call["cpu_seconds"] for call in calls)


def report(results: Path, paralogues: list[str], total: float) -> None:
    loci, clades = read_table(results / "loci.tsv"), read_table(results / "clades.tsv")
    odds = clades[clades["clade"] == "wrong"].set_index("locus")["log_posterior_odds"]
    odds = odds.sort_values(ascending=False)
    print(f"{loci['tree_converged'].sum()} of {len(loci)} trees converged")
    print("rank, locus, log odds for the wrong clade")
    for rank, (locus, value) in enumerate(odds.items(), 1):
        if rank <= 6 or locus in paralogues:
            print(f"{rank:4} {locus:9} {value:7.2f}{'  paralogue' * (locus in paralogues)}")
    own = json.loads((results / "run.json").read_text())["cpu_seconds"]
    print(f"CPU seconds a locus: {own / len(loci):.2f}")
    if total < own:
        print("A call was killed, so the workflow's overhead is unknown.")
    else:
        print(f"The workflow adds {total / own - 1:.1%}: {total:.0f} s in all, {own:.0f} s in loci")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--loci", type=int, default=200)
    parser.add_argument("--cores", type=int, default=1)
    options = parser.parse_args()
    paralogues = simulate(options.folder / "genes", options.loci)
    report(options.folder / "results", paralogues, run(options.folder, options.cores))
