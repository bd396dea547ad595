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


rule find_trees:
    """Search for the most probable trees under the model, for `references: gss`."""
    input:
        alignment_file,
    output:
        STUDY.work / "{dataset}" / "gss.{key}" / "found.npz",
    log:
        LOGS / "{dataset}" / "find_trees.{key}.log",
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
    params:
        command=job("find_trees", "{dataset}"),
    shell:
        "{params.command} 2> {log:q}"


rule long_gss:
    """Estimate the marginal likelihoods of some of those trees, at great length."""
    input:
        rules.find_trees.output,
    output:
        STUDY.work / "{dataset}" / "gss.{key}" / "part{part}.tsv",
    log:
        LOGS / "{dataset}" / "long_gss.{key}.{part}.log",
    resources:
        mem_mb=doubling(2000),
        runtime=gss_minutes,
    params:
        command=job("run_long_gss", "{dataset}", "{part}"),
    shell:
        "{params.command} 2> {log:q}"


rule weigh_trees:
    """Turn the long runs into reference probabilities."""
    input:
        rules.find_trees.output,
        lambda wildcards: STUDY.gss_parts(wildcards.dataset),
    output:
        STUDY.work / "{dataset}" / "gss.{key}" / "reference.tsv",
    log:
        LOGS / "{dataset}" / "weigh_trees.{key}.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        command=job("weigh_trees", "{dataset}"),
    shell:
        "{params.command} 2> {log:q}; cat {log:q} >&2"


rule references:
    """Make the references that are not stored, and nothing else."""
    input:
        [
            STUDY.credible_set(name)
            for name in DATASETS
            if "reference" not in STUDY.datasets[name]
        ],
