# The config with which `make example-data` samples the example's credible sets.
preset: example-data
presets:
  example-data: {}
own_datasets:
  sim10-sampled:
    alignment: data/example/sim10.fasta
    mrbayes: {generations: 2000000, chains: 1, max_asdsf: 0.005}
  sim14-sampled:
    alignment: data/example/sim14.fasta
    mrbayes: {generations: 2000000, chains: 1, max_asdsf: 0.005}
