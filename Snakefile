from copy import deepcopy

from snakemake.common.configfile import load_configfile
from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/jobs.smk"


# `treevidence loci` writes a plan, names it here, and asks for the target `loci`.
if "loci" in config:

    include: "workflow/rules/loci.smk"

else:

    OWN_CONFIGS = [
        deepcopy(config)
    ]  # what the user gave, apart from the shipped config

    configfile: Path(workflow.basedir, "config.yaml")

    # `treevidence benchmark` runs in another folder, whose own config is laid over the shipped one.
    if Path("config.yaml").exists() and not Path(workflow.basedir).samefile("."):

        configfile: "config.yaml"

        OWN_CONFIGS.append(load_configfile("config.yaml"))

    include: "workflow/rules/common.smk"

    if not REDRAW:

        include: "workflow/rules/data.smk"
        include: "workflow/rules/reference.smk"
        include: "workflow/rules/estimates.smk"
        include: "workflow/rules/tables.smk"
        include: "workflow/rules/search.smk"
    include: "workflow/rules/figures.smk"

    rule all:
        default_target: True
        input:
            computed_results,
            figure_targets(),
