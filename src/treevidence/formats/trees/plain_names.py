"""Names of taxa for programs such as ASTRAL, which read no quotes."""

import re
import unicodedata
from collections.abc import Collection
from itertools import count

from treevidence.formats.names import normalise


def plain_names(names: Collection[str]) -> dict[str, str]:
    """Of ASCII letters, digits, "_", "." and "-". Different taxa never get the same name."""
    plain = {form: _plain(form) for form in map(normalise, names)}
    taken: set[str] = set()
    # Names that are plain already come first, and so stay as they are.
    for form in sorted(plain, key=lambda form: (normalise(plain[form]) != form, form)):
        options = (plain[form] + (f"_{number}" if number > 1 else "") for number in count(1))
        plain[form] = next(option for option in options if option not in taken)
        taken.add(plain[form])
    return {name: plain[normalise(name)] for name in names}


def _plain(name: str) -> str:
    letters = (
        each for each in unicodedata.normalize("NFD", name) if not unicodedata.combining(each)
    )
    return re.sub(r"[^A-Za-z0-9.-]", "_", "".join(letters)) or "_"
