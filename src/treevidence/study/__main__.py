"""The one entry of every job: python -m treevidence.study STUDY_FILE JOB [ARGUMENT ...]."""

import re
import sys
import warnings
from importlib import import_module

from treevidence.errors import EstimationError, InputError
from treevidence.study.layout import Study
from treevidence.study.loci.plan import Plan

# A job imports its own module alone, so that it starts quickly.
_MODULES = {
    "download": "download",
    "run_mrbayes": "references.from_mrbayes",
    "cut_credible_set": "references.from_mrbayes",
    "find_trees": "references.from_gss",
    "run_long_gss": "references.from_gss",
    "weigh_trees": "references.from_gss",
    "prepare": "prepare",
    "measure": "prepare",
    "sample": "compute",
    "estimate": "compute",
    "write_tables": "tidy_tables",
    "race": "races.search_race",
    "race_infer": "races.infer_race",
    "report_races": "races.race_report",
    "report_infer_races": "races.race_report",
    "infer_loci": "loci.analysis",
    "gather_loci": "loci.gathering",
}


def _say(message: str) -> None:
    """The readers' messages name options of the commands, which the workflow does not have."""
    if re.search(r"--(data|model|partition|branch-prior|prior|dots|polytomies|prune)\b", message):
        message += " (In the workflow, such options are keys of the config: see docs/workflow.md.)"
    print(message, file=sys.stderr)


def main(study_file: str, job: str, *arguments: str) -> int:
    study = (Plan if _MODULES[job].startswith("loci.") else Study).load(study_file)
    datasets = study.datasets if isinstance(study, Study) else {}
    warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
    subject = f"dataset {arguments[0]}: " if arguments and arguments[0] in datasets else ""
    try:
        getattr(import_module(f"treevidence.study.{_MODULES[job]}"), job)(study, *arguments)
    except (InputError, EstimationError) as error:
        _say(f"error: {subject}{error}")
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        print(f"error: {subject}{error}. Mend that and run the same command", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
