chain_draws: 50
datasets: own
draws: 200
live_points: 5
methods:
- ML
- GLIS
- SS
own_datasets:
  own:
    alignment: own.fasta
    reference: own.trees
replicates: 2
rungs: 4
