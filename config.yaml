# docs/workflow.md explains every key. A key set at the top level, here or with
# `--config KEY=VALUE`, wins over the same key in the preset.

preset: example # results go to results/<preset>/

presets:
  example:
    datasets: [sim10, sim14]
    replicates: 3
  quick:
    datasets: [DS1, DS2, DS3, DS4, DS5]
    top: 20
    replicates: 3
  paper:
    datasets: [DS1, DS2, DS3, DS4, DS5]
    top: 1000
    replicates: 10
  search: # for the target of that name
    datasets: [DS1, DS2, DS3, DS4, DS5]
    replicates: 5

# methods: [ML, GLIS, CLIS]
# seed: 1
# batch_size: 1000
# prior_mean: 0.1

# method_settings:
#   GLIS: {draws: 20000}

# own_datasets:
#   primates: {alignment: primates.fasta, reference: [run1.t, run2.t], burnin: 0.25}
#   frogs: {alignment: frogs.nex} # MrBayes makes the reference

# own_methods:
#   MINE: {file: my_estimator.py, function: estimate}
