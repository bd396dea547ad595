# snakemake --profile workflow/profiles/slurm \
#     --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
# The rules set their own memory and time. docs/cluster.md has the rest.
executor: slurm
jobs: 1000
local-cores: 2 # for downloads, tables and figures, on the submitting machine
retries: 2 # each retry doubles memory and time
keep-going: true
latency-wait: 60
