rule tables:
    """Gather the estimates into the tidy tables, and record the run."""
    input:
        estimate_files,
        [ancient(str(STUDY.prepared(dataset))) for dataset in DATASETS],
        rerun_if(not TABLES_ARE_CURRENT),
    output:
        [STUDY.table(name) for name in TABLES],
        STUDY.record,
    log:
        LOGS / "tables.log",
    localrule: True
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(15),
    params:
        command=job("write_tables"),
    shell:
        "{params.command} 2> {log:q}; cat {log:q} >&2"
