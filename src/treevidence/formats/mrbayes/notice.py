"""The notice that a file's MrBayes block is not followed."""

import shlex

from treevidence.data.alignment import Alignment
from treevidence.formats.messages import listing
from treevidence.formats.mrbayes.lset_prset_reader import model_option, sets_only_what_models_do
from treevidence.formats.partitions.loading import declarations_of


def unused_notice(alignment: Alignment, *, partition_given: bool, model_given: bool) -> str | None:
    """One line on the partitions, LSET and PRSET of a NEXUS file that the options pass over."""
    declared = declarations_of(alignment)
    unused, remedies = [], []
    if not partition_given and (names := [each.name for each in declared.partitions.values()]):
        unused.append(f"partition{'s' * (len(names) > 1)} {listing(names, 5)}")
        remedies.append(f"--partition {shlex.quote(names[0])}")
    commands = declared.model_commands
    if not model_given and any(command.startswith("lset") for command in commands):
        unused.append("lset")
        remedies.append(model_option(commands, alignment.kinds))
    if prsets := [command for command in commands if command.startswith("prset")]:
        if not all(map(sets_only_what_models_do, prsets)):
            unused.append("prset")
            remedies.append("--branch-prior or --prior")
        elif not (partition_given or model_given):
            unused.append("prset")
            remedies += [] if remedies else ["--model and --partition"]
    if not unused:
        return None
    many = len(unused) > 1 or unused[0].startswith("partitions")
    return (
        f"{declared.origin}: its {_joined(unused)} {'are' if many else 'is'} not used. "
        f"To follow {'them' if many else 'it'}, give {_joined(remedies)}."
    )


def _joined(items: list[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
