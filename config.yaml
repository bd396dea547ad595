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
  gtr:
    datasets: [DS1, DS2, DS3, DS4, DS5]
    model: GTR+G
    branch_prior: gammadir
    references: gss
    top: 20
    replicates: 3
  search: # for the target of that name
    datasets: [DS1, DS2, DS3, DS4, DS5]
    replicates: 5
  infer: # likewise
    datasets: [DS5, DS7, DS9]
    replicates: 3
  infer-gtr: # for the target infer
    datasets: [DS5]
    model: GTR+G
    branch_prior: gammadir
    references: mrbayes
    replicates: 3

# methods: [ML, GLIS, CLIS]
# seed: 1
# batch_size: 1000

# data: all # of your own datasets; or dna, protein, standard or restriction
# model: HKY+G
# branch_prior: gammadir # or exponential, with prior_mean
# priors: {shape: "exponential(2)"}
# partition: codon
# references: mrbayes # the stored ones are of JC69

# method_settings:
#   GLIS: {draws: 20000}

# own_datasets:
#   primates: {alignment: primates.fasta, reference: [run1.t, run2.t], burnin: 0.25}
#   frogs: {alignment: frogs.nex} # MrBayes makes the reference

# own_methods:
#   MINE: {file: my_estimator.py, function: estimate}
