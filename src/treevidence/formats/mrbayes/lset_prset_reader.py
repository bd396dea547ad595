"""What a file's LSET and PRSET ask for, so that a notice can say how to get it."""

import re
from collections.abc import Sequence

from treevidence.data.alphabets import Kind
from treevidence.models.substitution import Substitution

_TIES = {"1": "000000", "2": "010010", "6": "012345"}
_RATES = {"equal": (1, False), "gamma": (4, False), "propinv": (1, True), "invgamma": (4, True)}


def model_option(commands: Sequence[str], kinds: Sequence[Kind]) -> str:
    """The option with the model's name, if MrBayes's settings are plain and for all sites."""
    settings = {"nst": "1", "rates": "equal", "statefreqpr": "dirichlet"}
    for command in commands:
        for key, value in _settings(command):
            if key in settings:
                settings[key] = value
            elif value != "(all)" and (command.startswith("lset") or "applyto".startswith(key)):
                return "--model"
    if tuple(kinds) != ("dna",):
        is_plain = tuple(kinds) == ("standard",) and settings["rates"] in {"equal", "gamma"}
        return f"--model Mk{'+G' * (settings['rates'] == 'gamma')}+ASC" if is_plain else "--model"
    frequencies = settings["statefreqpr"]
    known = frequencies.startswith("dir") or frequencies == "fixed(equal)"
    if not (known and settings["nst"] in _TIES and settings["rates"] in _RATES):
        return "--model"
    free = frequencies.startswith("dir")
    return f"--model {Substitution(_TIES[settings['nst']], free, *_RATES[settings['rates']]).name}"


def sets_only_what_models_do(prset: str) -> bool:
    """Equal frequencies are part of a model's name here, and subsets always have their own rate."""
    implied = {("ratepr", "variable"), ("statefreqpr", "fixed(equal)")}
    return all(
        (key, value) in implied or "applyto".startswith(key) or key.startswith("aamodel")
        for key, value in _settings(prset)
    )


def _settings(command: str) -> list[tuple[str, str]]:
    return re.findall(r"(\w+)\s*=\s*(\S+)", command.lower())
