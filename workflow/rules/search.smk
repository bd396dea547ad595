# DS5 always uses up the search's budget, and then MrBayes is given as long again.
MOST_RACES = {"DS5": 2}
RACE_FOLDER = f"search.{digest(STUDY.prior_mean)}"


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
