import shlex
import sys


def job(*words):
    """The command of a job, whose words may name wildcards.

    Snakemake does not track a parameter that takes `output`, so that moving the environment or
    editing another part of the config reruns nothing.
    """

    def command(wildcards, output):
        start = [sys.executable, "-m", "treevidence.study", str(STUDY_FILE)]
        return shlex.join(start + [word.format(**wildcards) for word in words])

    return command


def doubling(amount):
    """A resource that doubles with each retry. The amount may be a function of the wildcards."""

    def resource(wildcards, attempt):
        return (amount(wildcards) if callable(amount) else amount) * 2 ** (attempt - 1)

    return resource
