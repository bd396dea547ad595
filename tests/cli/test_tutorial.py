"""Follow the tutorial on a terminal, and find what it shows among what appears."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DECIMAL = r"-?\d+\.\d+|\de-\d+"
PYTHON = shlex.quote(sys.executable)


def blocks_of(page):
    text = (ROOT / "docs" / page).read_text()
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def begins_like(line, shown):
    """The same words, and numbers within Monte Carlo error. A wide screen adds columns."""
    words, shown_words = (re.sub(DECIMAL, "0.0", text).split() for text in (line, shown))
    found = map(float, re.findall(DECIMAL, line))
    expected = re.findall(rf"({DECIMAL})(?= ± ({DECIMAL})|)", shown)
    return words[: len(shown_words)] == shown_words and all(
        abs(a - float(b)) <= allowance(float(b), float(error or 0))
        for a, (b, error) in zip(found, expected, strict=False)
    )


def allowance(value, std_error):
    """Another CPU gives another chain, and so an independent error of the size shown."""
    return max(min(0.02, abs(value) / 2 + 1e-4), 4 * 2**0.5 * std_error)


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE (iqtree2)")
def test_the_tutorial_runs_and_shows_the_real_output(folder, on_terminal):
    os.symlink(ROOT / "data", "data")
    script = [f'treevidence() {{ {PYTHON} -m treevidence "$@"; }}']
    shown = []
    for language, text in blocks_of("tutorial.md"):
        if language == "text":
            shown += text.splitlines()
        else:
            script.append(text if language == "sh" else f"{PYTHON} -c {shlex.quote(text)}")
    with on_terminal(["sh", "-ec", "\n".join(script)]) as (process, read):
        screen = read()
        assert process.wait() == 0, screen

    assert shown
    lines = iter(screen.splitlines())
    for expected in shown:
        assert any(begins_like(line, expected) for line in lines), f"{expected}\nnot in\n{screen}"
    for picture in "trees.png", "results/consensus.png":
        assert (folder / "tutorial" / picture).read_bytes().startswith(b"\x89PNG")


def test_the_reference_s_own_method_agrees_with_clis():
    (code,) = (text for language, text in blocks_of("reference.md") if language == "python")
    names = {}
    exec(code, names)
    clis, own = names["table"]["log_marginal"]
    assert own == pytest.approx(clis, abs=0.1)
