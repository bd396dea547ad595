rule mrbayes:
    """Sample a reference posterior for a dataset that has only an alignment."""
    input:
        alignment_file,
    output:
        [STUDY.work / "{dataset}" / "mrbayes.{key}" / f"run{run}.t" for run in (1, 2)],
    log:
        LOGS / "{dataset}" / "mrbayes.{key}.log",
    resources:
        mem_mb=mrbayes_megabytes,
        runtime=mrbayes_minutes,
    params:
        command=job("run_mrbayes", "{dataset}"),
    shell:
        "{params.command} 2> {log:q}"


rule credible_set:
    """Check that the runs have converged, and cut the credible set."""
    input:
        rules.mrbayes.output,
    output:
        STUDY.work / "{dataset}" / "mrbayes.{key}" / "credible_set.{data_key}.tsv",
    log:
        LOGS / "{dataset}" / "credible_set.{key}.{data_key}.log",
    localrule: True
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(10),
    params:
        command=job("cut_credible_set", "{dataset}"),
    shell:
        "{params.command} 2> {log:q}; cat {log:q} >&2"


rule references:
    """Make the references of MrBayes, and nothing else."""
    input:
        [
            STUDY.credible_set(name)
            for name in DATASETS
            if "mrbayes" in STUDY.datasets[name]
        ],
