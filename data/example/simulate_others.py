"""Simulate the tutorial's MrBayes file and its proteins, on the species tree of the loci."""

from pathlib import Path

import numpy as np
from simulate_loci import SEED, SPECIES, fasta, simulate_locus

NEXUS = """\
#NEXUS
begin data;
  dimensions ntax={taxa} nchar=600;
  format datatype=dna;
  matrix
{rows}  ;
end;

begin mrbayes;
  charset first = 1-300;
  charset second = 301-600;
  partition genes = 2: first, second;
  set partition=genes;
  lset applyto=(all) nst=2;
  lset applyto=(2) rates=gamma;
  unlink tratio=(all);
  prset applyto=(all) ratepr=variable;
  constraint mammals = opossum mouse human;
  prset topologypr=constraints(mammals);
  outgroup shark;
  mcmc ngen=1000000;
end;
"""

if __name__ == "__main__":
    folder, rng = Path(__file__).parent, np.random.default_rng(SEED)
    first, second = (simulate_locus(SPECIES, model, 300, rng) for model in ("HKY", "HKY+G"))
    rows = "".join(f"    {taxon:10} {first[taxon]}{second[taxon]}\n" for taxon in first)
    (folder / "two_genes.nex").write_text(NEXUS.format(taxa=len(first), rows=rows))
    (folder / "protein.fasta").write_text(fasta(simulate_locus(SPECIES, "WAG", 200, rng)))
