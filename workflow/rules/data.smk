rule download:
    """Fetch one published file, or copy it from treevidence_MIRROR."""
    output:
        DOWNLOADS / "{file}",
    log:
        DOWNLOADS / "logs" / "{file}.log",
    wildcard_constraints:
        file="[^/]+",
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=job("download", str(DOWNLOADS / "{file}")),
    shell:
        "{params.command} 2> {log:q}"


rule prepare:
    """Read a dataset's files once, for all of its jobs."""
    input:
        alignment_file,
        reference_files,
    output:
        STUDY.work / "{dataset}" / "data.{data_key}" / "prepared.npz",
    log:
        LOGS / "{dataset}" / "prepare.{data_key}.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        command=job("prepare", "{dataset}"),
    shell:
        "{params.command} 2> {log:q}; cat {log:q} >&2"


checkpoint measure:
    """Count the trees of a user's dataset, so that they can be shared among jobs."""
    input:
        prepared_file,
        rerun_if_unmeasured,
    output:
        size=STUDY.work / "{dataset}" / "data.{data_key}" / "size.json",
    log:
        LOGS / "{dataset}" / "measure.{data_key}.log",
    localrule: True
    resources:
        mem_mb=doubling(500),
        runtime=doubling(5),
    params:
        command=job("measure", "{dataset}"),
    shell:
        "{params.command} 2> {log:q}"
