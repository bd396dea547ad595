# Snakemake applies these options to every run of this workflow.
rerun-incomplete: true # resume after a crash without being asked
show-failed-logs: true # the log names the dataset, method and tree
scheduler: greedy # the default starts a solver before every job
rerun-triggers: mtime # a path names all that its numbers depend on; editing a rule redoes nothing
