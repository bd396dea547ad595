from treevidence.study.loci.plan import LOGS, Plan, failures_file, tasks_file

STUDY_FILE = config["loci"]
BATCHES = Plan.load(STUDY_FILE).batches


wildcard_constraints:
    batch="[0-9a-f]+",


rule infer_loci:
    """Sample the trees of a batch of loci, and test their clades."""
    input:
        tasks_file("{batch}"),
    output:
        failures_file("{batch}"),
    log:
        LOGS / "{batch}.log",
    resources:
        mem_mb=doubling(lambda wildcards: BATCHES[wildcards.batch].megabytes),
        runtime=doubling(lambda wildcards: BATCHES[wildcards.batch].minutes),
    params:
        command=job("infer_loci", "{batch}"),
    shell:
        "{params.command} 2> {log:q}"


# It names no output, so it always runs, and earlier tables stay until the new ones replace them.
rule loci:
    """Gather the loci into loci.tsv, clades.tsv, gene_trees.nwk and report.html."""
    input:
        [failures_file(batch) for batch in BATCHES],
    log:
        LOGS / "loci.log",
    localrule: True
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(15),
    params:
        command=job("gather_loci"),
    shell:
        "{params.command} 2> {log:q}"
