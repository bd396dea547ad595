from treevidence.study.config import race_seconds
from treevidence.study.references.split_tables import split_sources

# DS5 always uses up the search's budget, and then MrBayes is given as long again.
MOST_RACES = {"DS5": 2}
RACE_FOLDER = f"search.{digest(STUDY.model_key)}"
RACE_SECONDS = race_seconds(CHECKED, STUDY)
INFER_FOLDER = f"infer.{digest(STUDY.model_key, RACE_SECONDS)}"


def race_files(dataset):
    count = min(STUDY.replicates, MOST_RACES.get(dataset, STUDY.replicates))
    folder = STUDY.data_folder(dataset) / RACE_FOLDER
    return [str(folder / f"seed{STUDY.seed + i}.json") for i in range(count)]


rule race:
    """Run the search and then MrBayes, and follow both against the reference."""
    input:
        prepared_file,
    output:
        STUDY.work / "{dataset}" / "data.{data_key}" / RACE_FOLDER / "seed{seed}.json",
    log:
        LOGS / "{dataset}" / RACE_FOLDER / "seed{seed}.{data_key}.log",
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(15),
    params:
        command=job("race", "{dataset}", "{seed}"),
    shell:
        "{params.command} {output:q} 2> {log:q}"


# It names no output, so it runs whenever it is asked for: the files that it writes may be the
# committed ones, or those of other datasets and seeds.
rule search:
    """Compare `treevidence search` with MrBayes: search.tsv, search_curves.tsv and search.png."""
    input:
        [path for dataset in DATASETS for path in race_files(dataset)],
    log:
        LOGS / "search.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        command=job("report_races"),
    shell:
        "{params.command} {input:q} 2> {log:q}"


rule race_infer:
    """Run `infer` and then MrBayes for equal times, and follow them on all splits."""
    input:
        alignment_file,
        lambda wildcards: [
            ancient(str(path)) for path in split_sources(STUDY, wildcards.dataset)
        ],
    output:
        STUDY.work / "{dataset}" / "data.{data_key}" / INFER_FOLDER / "seed{seed}.json",
    log:
        LOGS / "{dataset}" / INFER_FOLDER / "seed{seed}.{data_key}.log",
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(10 + RACE_SECONDS // 10),
    params:
        command=job("race_infer", "{dataset}", str(RACE_SECONDS), "{seed}"),
    shell:
        "{params.command} {output:q} 2> {log:q}"


rule infer:
    """Compare `treevidence infer` with MrBayes: infer.tsv, infer_curves.tsv and infer.png."""
    input:
        [
            STUDY.data_folder(dataset) / INFER_FOLDER / f"seed{STUDY.seed + i}.json"
            for dataset in DATASETS
            for i in range(STUDY.replicates)
        ],
    log:
        LOGS / "infer.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        command=job("report_infer_races"),
    shell:
        "{params.command} {input:q} 2> {log:q}"
