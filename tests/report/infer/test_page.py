"""The page says first whether to trust the run, needs no network, and keeps names as text."""

import json
import math
import os
import pwd
import re
import shutil
import subprocess
import tempfile
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest
from report.infer.made_up_draws import AWKWARD, made_up_findings, species

from treevidence import TreevidenceWarning
from treevidence.mcmc.results import CladeOdds, Doubts
from treevidence.report.infer.result import Inference
from treevidence.report.infer.verdict import chance, verdicts_of, with_error

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync"""


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, text):
        if text.strip() and self.lasttag != "style":
            self.texts.append(text.strip())


@pytest.fixture(scope="module")
def unconverged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    findings = made_up_findings(
        AWKWARD,
        stop="time",
        source="<i>genes</i>.fasta",
        outgroup=(0, 5),
        clades={"<u>apes</u>": (0, 1)},
        odds={"<u>apes</u>": CladeOdds(1.0, 69.1, -3.2, 72.3, 0.3, "time")},
    )
    result = Inference(findings)
    result.write(folder)
    return result, folder


def assert_is_safe_and_whole(page):
    assert not page.tags & {"script", "b", "i", "u", "link"}
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert set(AWKWARD) <= set(page.texts)
    assert {"<u>apes</u>", "1 - 1e-30", "(not converged)"} <= set(page.texts)


def test_the_verdict_comes_first_and_the_sections_follow(unconverged):
    page = Parsed((unconverged[1] / "report.html").read_text())
    assert_is_safe_and_whole(page)
    order = ["Tree not converged: time ran out.", "The runs disagree on a split.", "$x$"]
    order += ["Model comparison", "pinvar", "Range of the runs", "Agreement between runs"]
    places = [page.texts.index(text) for text in order]
    assert places == sorted(places)
    text = " ".join(page.texts)
    assert "stopped before they had converged" in text
    assert "gammadir(1,0.1,1,1)" in text
    assert "The outgroup is not a clade" in text


def test_a_notebook_shows_the_verdict_and_the_tree(unconverged):
    page = Parsed(unconverged[0]._repr_html_())
    assert_is_safe_and_whole(page)
    assert "Tree not converged: time ran out." in page.texts
    assert "Tree not converged" in repr(unconverged[0])


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_chromium_opens_the_page(unconverged):
    with tempfile.TemporaryDirectory() as home:
        page = Path(shutil.copy(unconverged[1] / "report.html", home))
        identity = {}
        if os.geteuid() == 0:  # Chromium's sandbox needs an ordinary user
            nobody = pwd.getpwnam("nobody")
            identity = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in home, page:
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        browser = subprocess.run(
            [CHROMIUM, *FLAGS.split(), f"--user-data-dir={home}/data", "--dump-dom", page.as_uri()],
            capture_output=True,
            text=True,
            timeout=120,
            cwd=home,
            env={"HOME": home, "PATH": os.environ["PATH"]},
            **identity,
        )
    if browser.returncode and re.search("sandbox|namespace", browser.stderr, re.IGNORECASE):
        pytest.skip("Chromium's sandbox cannot start here")
    assert browser.returncode == 0, browser.stderr
    assert_is_safe_and_whole(Parsed(browser.stdout))


def test_a_clade_that_did_not_converge_is_told_from_a_tree_that_did(tmp_path):
    unknown = CladeOdds(math.nan, math.nan, -2.0, math.nan, math.inf, "time")
    taxa = [*species(4), "\U000f0000"]  # a letter for private use, which fonts lack
    findings = made_up_findings(taxa, clades={"x": (1, 2)}, odds={"x": unknown})
    with pytest.warns(TreevidenceWarning, match="No font"):
        Inference(findings).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["converged"], summary["stopped"]) == (False, "seconds")
    text = " ".join(Parsed((tmp_path / "report.html").read_text()).texts)
    assert "Tree converged." in text
    assert "The odds of 'x' did not converge" in text
    assert "may change" not in text
    assert not re.search(r"\b(nan|inf)\b", text)


@pytest.mark.parametrize(("value", "state"), [(-5100.1, "imprecise"), (math.nan, "unknown")])
def test_a_converged_tree_is_not_blamed_for_its_evidence(tmp_path, value, state):
    findings = made_up_findings(species(5), is_evidence_given_up=True)
    doubts = Doubts(evidence=("Its error is large.",))
    sample = replace(findings.sample, stop="time", doubts=doubts, log_evidence=value)
    result = Inference(replace(findings, sample=replace(sample, log_evidence_se=0.2)))
    result.write(tmp_path)
    for html in (tmp_path / "report.html").read_text(), result._repr_html_():
        text = " ".join(Parsed(html).texts)
        assert text.index("Tree converged.") < text.index(f"Evidence {state}: the run stopped")
        assert "The tree has converged." in text  # in the drawing
        assert not re.search(r"not converged|before they had|ran out|\bnan\b", text, re.IGNORECASE)
        assert "verdict failed" not in html


@pytest.mark.parametrize(
    ("stop", "more", "said"),
    [
        ("time", 1500, "25 minutes more. To be safe, run it again with a limit of 3200 seconds."),
        ("interrupted", 40.2, "40 seconds more. Let it run to the end."),
        ("time", math.nan, "cannot be told yet. Allow more seconds."),
    ],
)
def test_a_tree_that_fell_short_says_how_much_longer_it_needs(stop, more, said):
    findings = made_up_findings(species(5), stop=stop)
    findings = replace(findings, sample=replace(findings.sample, more_seconds=more))
    assert verdicts_of(findings)[0].meaning.endswith(said)


@pytest.mark.parametrize(
    ("probability", "log_odds", "shown"),
    [
        (0.25, -math.log(3), "0.250"),
        (3e-30, math.log(3e-30), "3e-30"),
        (1.0, -math.log(9.8e-30), "1 - 1e-29"),
        (0.0, -1000 * math.log(10) + math.log(2), "2e-1000"),
    ],
)
def test_extreme_probabilities_are_not_rounded_to_certainty(probability, log_odds, shown):
    assert chance(probability, log_odds) == shown


def test_a_small_error_is_not_rounded_to_none():
    shown = [with_error(-1.5, error) for error in (0, 0.0004, 0.0216, float("nan"))]
    assert shown == ["-1.500 ± 0.000", "-1.500 ± 0.001", "-1.500 ± 0.022", "-1.500 ± unknown"]
