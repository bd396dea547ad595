import math
import re

import pytest

from treevidence.formats.trees.plain_names import plain_names
from treevidence.mcmc.results import CladeOdds
from treevidence.report.loci.files import folder_texts
from treevidence.report.loci.results import Analysis, LocusResult, Results
from treevidence.trees.consensus import Branch, Consensus, Interval

STAR = Consensus("abcd", {1 << tip: Branch(Interval(0.1, 0, 1)) for tip in range(4)})


def results_of(values):
    """None stands for a locus in which the clade is untestable."""
    loci = []
    for number, value in enumerate(values):
        odds = {} if value is None else {"x": CladeOdds(0.5, value, -1, 1, 0.02, "converged")}
        loci.append(LocusResult(f"g{number}", 4, 9, [], Analysis("JC", True, -9, 0.1, STAR, odds)))
    return Results("genes", loci, {"x": ["a", "b"]}, [], 0.01)


def test_the_loci_that_dominate_are_named_on_the_page_and_in_the_figure():
    results = results_of([-4 - number / 50 for number in range(195)] + [57, 1, 42, None, math.nan])
    (tally,) = results.tallies
    assert tally.text == "2 loci for, 195 against, 1 undecided, 1 untestable."
    assert tally.unknown == 1
    assert tally.dominance == ["'g195', 'g197' hold 99% of the support for it."]
    figure = re.search("(?s)<svg.*</svg>", folder_texts(results)["report.html"])[0]
    assert re.findall(r">(g\d+)<", figure)[:3] == ["g195", "g197", "g196"]


@pytest.mark.parametrize("values", [[10, 12, 14, 9, 8, 20, 11, 10], [2.5, *[-8] * 20], [30], [0]])
def test_no_locus_dominates_among_its_like_or_while_it_is_undecided(values):
    assert results_of(values).tallies[0].dominance == []


def test_a_clade_that_no_locus_can_test_has_no_figure():
    texts = folder_texts(results_of([None]))
    assert "<svg" not in texts["report.html"]
    assert texts["clades.tsv"].splitlines()[1] == "g0\tx\t\t\t\t\t"


def test_plain_names_keep_taxa_apart_and_join_spellings():
    names = ["a|b", "a b", "a_b", "a/b", "a_b_2", "Müller's", "x-1.2"]
    plain = ["a_b_4", "a_b", "a_b", "a_b_3", "a_b_2", "Muller_s", "x-1.2"]
    assert plain_names(names) == dict(zip(names, plain, strict=True))
