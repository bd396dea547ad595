"""Run the README's commands. Its installation is run by tests/slow/check_lowest.py."""

import os
import re
import shlex
from pathlib import Path

import treevidence

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text()


def test_the_example_writes_the_page_that_the_readme_opens(run, folder):
    os.symlink(ROOT / "data", "data")
    _installation, example = re.findall(r"(?ms)^```\w*\n(.*?)^```", README)
    for line in example.splitlines():
        program, *arguments = shlex.split(line)
        result = run(*arguments)
        assert (program, result.exit_code) == ("treevidence", 0), result.stderr
    assert "Tree converged" in (folder / re.search(r"Open `(.*?)`", README)[1]).read_text()


def test_the_call_in_python_converges():
    os.symlink(ROOT / "data", "data")
    (call,) = re.findall(r"`(treevidence\..*?)`", README)
    assert eval(call, {"treevidence": treevidence}).converged
