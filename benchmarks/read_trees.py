"""Write a MrBayes .t file of random trees, then measure the time and memory that reading takes.

Usage: python benchmarks/read_trees.py [--trees 100000] [--taxa 50]

Nearly every tree is a new topology, which is the costliest case. The file is read in a fresh
process, so that the figures include Python's start and nothing of the writing.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

READER = """
import sys
from treevidence.formats.inputs import load_inputs
print(f"{len(load_inputs(*sys.argv[1:])[1]):,} distinct topologies")
"""


def random_newick(taxa: int, lengths: list[str], rng: random.Random) -> str:
    subtrees = [f"{taxon}:{rng.choice(lengths)}" for taxon in range(1, taxa + 1)]
    while len(subtrees) > 3:
        left, right = (subtrees.pop(rng.randrange(len(subtrees))) for _ in range(2))
        subtrees.append(f"({left},{right}):{rng.choice(lengths)}")
    return f"({','.join(subtrees)})"


def write_inputs(folder: Path, trees: int, taxa: int) -> tuple[Path, Path]:
    rng = random.Random(1)
    names = [f"Species_number_{taxon}" for taxon in range(1, taxa + 1)]
    lengths = [f"{rng.expovariate(10):e}" for _ in range(1000)]
    alignment, sample = folder / "alignment.fasta", folder / "sample.t"
    alignment.write_text("".join(f">{n}\n{''.join(rng.choices('ACGT', k=500))}\n" for n in names))
    with sample.open("w") as stream:
        table = ",\n".join(f"{number:8} {name}" for number, name in enumerate(names, 1))
        stream.write(f"#NEXUS\n[Param: tree]\nbegin trees;\n   translate\n{table};\n")
        for tree in range(trees):
            stream.write(f"   tree gen.{500 * tree} = [&U] {random_newick(taxa, lengths, rng)};\n")
        stream.write("end;\n")
    return alignment, sample


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trees", type=int, default=100_000)
    parser.add_argument("--taxa", type=int, default=50)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        alignment, sample = write_inputs(Path(folder), options.trees, options.taxa)
        size = sample.stat().st_size / 1e6
        print(f"{options.trees:,} trees on {options.taxa} taxa, {size:.0f} MB", flush=True)
        start = time.perf_counter()
        reader = subprocess.Popen([sys.executable, "-c", READER, alignment, sample])
        _, status, usage = os.wait4(reader.pid, 0)
        wall = time.perf_counter() - start
    if status:
        sys.exit("The file could not be read.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"{wall:.1f} s wall, {usage.ru_utime + usage.ru_stime:.1f} s CPU, {peak:.0f} MB at peak")


if __name__ == "__main__":
    main()
