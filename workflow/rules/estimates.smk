for family in filter(None, dict.fromkeys(map(STUDY.shared_family, METHODS))):

    rule:
        name:
            f"sample_{family}"
        input:
            prepared_file,
        output:
            Path(
                STUDY.work,
                "{dataset}",
                "data.{data_key}",
                STUDY.family_folder_name(family),
            )
            / "{block}.npz",
        log:
            Path(
                LOGS,
                "{dataset}",
                STUDY.family_folder_name(family),
                "{block}.{data_key}.log",
            ),
        resources:
            mem_mb=megabytes_for(STUDY.first_of_family(family)),
            runtime=minutes_for(STUDY.first_of_family(family)),
        params:
            command=job("sample", "{dataset}", family, "{block}"),
        shell:
            "{params.command} 2> {log:q}"


for method in METHODS:

    rule:
        name:
            f"estimate_{method}"
        input:
            estimate_inputs(method),
        output:
            Path(
                STUDY.work,
                "{dataset}",
                "data.{data_key}",
                STUDY.method_folder_name(method),
            )
            / "{block}.tsv",
        log:
            Path(
                LOGS,
                "{dataset}",
                STUDY.method_folder_name(method),
                "{block}.{data_key}.log",
            ),
        resources:
            mem_mb=megabytes_for(method),
            runtime=minutes_for(method),
        params:
            command=job("estimate", "{dataset}", method, "{block}"),
        shell:
            "{params.command} 2> {log:q}"

    if STUDY.shared_family(method) == "ladder":
        # These only do arithmetic on stored summaries.
        workflow.localrules(f"estimate_{method}")


rule estimates:
    """Compute the estimates, but no table or figure."""
    input:
        estimate_files,
