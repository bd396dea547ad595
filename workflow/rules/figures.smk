# These rules read the summary tables and run.json alone, so they also serve `redraw`.

import shlex


report: "../report/workflow.rst"


FIGURES = RESULTS / "figures"
CLAIM_NOTES = ROOT / "workflow" / "report" / "claim_notes.toml"
REPORT_PAGES = ("claims", "accuracy", "provenance")
# The paper draws DS5 alone. Any other dataset's trees can be asked for by file name.
CONSENSUS_DATASETS = ["DS5"] if "DS5" in DATASETS else DATASETS


def figure_targets():
    names = ["methods", "rmsd", "kl", "time_rmsd", "time_kl", "variability"]
    names += [
        f"{kind}_{name}" for kind in ("splits", "topologies") for name in DATASETS
    ]
    names += [f"consensus_{name}" for name in CONSENSUS_DATASETS]
    return [
        *(
            str(FIGURES / f"{name}.{suffix}")
            for name in names
            for suffix in ("png", "pdf")
        ),
        *(str(RESULTS / "report" / f"{name}.html") for name in REPORT_PAGES),
        *summary_tables("methods", "claims"),
    ]


def summary_tables(*names):
    return [str(STUDY.table(name)) for name in names]


def figure_job(*words):
    def command(wildcards):
        start = [sys.executable, "-m", "treevidence.study.figures", str(RESULTS)]
        return shlex.join([*start, *words, *wildcards])

    return command


def figure_files(name, category, label):
    """A figure's PNG file, which goes into the report, and its PDF file."""
    caption = name.removesuffix("_{dataset}")
    png = report(
        str(FIGURES / f"{name}.png"),
        caption=f"../report/{caption}.rst",
        category=category,
        labels={"result": label},
    )
    return [png, str(FIGURES / f"{name}.pdf")]


def for_download(path):
    return report(str(path), category="7. Files", labels={"file": Path(path).name})


def report_page(name, label):
    return report(
        str(RESULTS / "report" / f"{name}.html"),
        caption=f"../report/{name}.rst",
        category="6. Tables",
        labels={"result": label},
    )


# Name, tables, and the report's category and label.
FIGURE_RULES = [
    ("rmsd", ["accuracy"], "1. Accuracy", "Split RMSD"),
    ("kl", ["accuracy"], "1. Accuracy", "KL divergence"),
    ("variability", ["averages"], "1. Accuracy", "Monte Carlo error"),
    ("time_rmsd", ["average_accuracy"], "2. Speed", "Time against split RMSD"),
    ("time_kl", ["average_accuracy"], "2. Speed", "Time against KL divergence"),
    ("splits_{dataset}", ["splits", "accuracy"], "3. Splits", "{dataset}"),
    ("topologies_{dataset}", ["averages", "accuracy"], "4. Topologies", "{dataset}"),
    ("consensus_{dataset}", ["consensus"], "5. Consensus trees", "{dataset}"),
]

for stem, sources, category, label in FIGURE_RULES:
    kind = stem.removesuffix("_{dataset}")

    rule:
        name:
            f"plot_{kind}"
        input:
            summary_tables(*sources),
        output:
            figure_files(stem, category, label),
        log:
            LOGS / "figures" / f"{stem}.log",
        localrule: True
        resources:
            mem_mb=doubling(1000),
            runtime=doubling(5),
        params:
            command=figure_job("draw", kind),
        shell:
            "{params.command} 2> {log:q}"


rule methods_table:
    """Table 1, as a table and as a figure."""
    input:
        STUDY.record,
    output:
        summary_tables("methods"),
        figure_files("methods", "6. Tables", "The methods"),
    log:
        LOGS / "figures" / "methods.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        command=figure_job("methods"),
    shell:
        "{params.command} 2> {log:q}"


rule claims:
    """Judge the paper's claims on this run."""
    input:
        summary_tables("average_accuracy", "accuracy", "averages", "consensus"),
        STUDY.record,
        notes=CLAIM_NOTES,
    output:
        summary_tables("claims"),
    log:
        LOGS / "figures" / "claims.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        command=figure_job("claims"),
    shell:
        "{params.command} {input.notes:q} 2> {log:q}"


rule report_pages:
    """Tables and provenance for `snakemake --report`."""
    input:
        [
            for_download(path)
            for path in summary_tables(
                "claims", "methods", "accuracy", "average_accuracy", "consensus"
            )
        ],
        for_download(STUDY.record),
    output:
        report_page("claims", "The paper's claims"),
        report_page("accuracy", "Accuracy and time"),
        report_page("provenance", "Provenance"),
    log:
        LOGS / "figures" / "report_pages.log",
    localrule: True
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        command=figure_job("report_pages"),
    shell:
        "{params.command} 2> {log:q}"


rule figures:
    """Every figure, Table 1 and the claims."""
    input:
        figure_targets(),
