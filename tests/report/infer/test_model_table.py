"""The table, the summary and the methods paragraph say what the model is."""

from dataclasses import replace

import numpy as np
import pytest
from report.infer.made_up_draws import divided, made_up_findings, species

from treevidence.models.mixed import MIXED_TIES
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.protein_matrices import mrbayes_matrix
from treevidence.models.simulate import random_topology
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import Substitution, parse_substitution
from treevidence.report.infer.citations import works_cited
from treevidence.report.infer.methods_paragraph import methods_paragraph
from treevidence.report.infer.model_table import announcement
from treevidence.report.infer.result import Inference
from treevidence.trees.constraints import Constraint

TAXA = list("abcdef")
LINKED = divided(
    ["GTR+G"],
    ["HKY+G", "rates=beta(2,1)", "shape=fixed(0.5)", "multipliers=fixed"],
    ["GTR+I+G"],
    links=(Link("rates", (0, 2)), Link("frequencies", (0, 1, 2))),
    constraints=(
        Constraint.of_clade(0b11, 6, name="ab"),
        Constraint.of_clade(0b1100, 6, False, "cd"),
        Constraint(0b101, 0b110000, name="frame"),
    ),
)


def test_a_simple_model_takes_one_line():
    model = Model.parse("mixed+G")
    assert announcement(model, TAXA) == model.describe()


def test_the_terminal_shows_what_is_shared_fixed_and_constrained():
    lines = [" ".join(line.split()) for line in announcement(LINKED, TAXA).splitlines()]
    assert lines[1:5] == [
        "Subset Sites Model Rates Frequencies Shape Pinvar Multiplier",
        "1 gene1 5 GTR+G group 1 all own - own",
        "2 gene2 10 HKY+G own all fixed - 1",
        "3 gene3 15 GTR+I+G group 1 all own own own",
    ]
    assert {
        "branch lengths: gammadir(1,0.1,1,1)",
        "kappa of subset 2: beta(2,1)",
        "gamma shape of subset 2: fixed(0.5)",
        "rate multipliers of subsets 1, 3: dirichlet(1)",
        "ab: a, b must be a clade.",
        "cd: c, d must not be a clade.",
        "frame: a, c must be parted from e, f.",
    } <= set(lines)


def test_many_subsets_long_names_and_a_fixed_topology_fit_a_terminal():
    models = list(map(parse_substitution, ["GTR+I+G", "HKY+G", "mixed+G"]))
    subsets = (Subset(f"{'long_' * 30}{i}", (i,), models[i % 3]) for i in range(34))
    splits = random_topology(103, np.random.default_rng(0)).splits()
    model = Model(
        partition=Partition("genes", tuple(subsets)),
        links=(Link("shape", tuple(range(0, 34, 2))),),
        constraints=tuple(Constraint.of_clade(split, 103) for split in splits),
    )
    lines = announcement(model, species(103)).splitlines()
    assert max(map(len, lines)) <= 100
    assert len(lines) < 50
    assert "long_33" in lines[35]
    assert lines[-1] == "Topology: fixed, with 100 splits."


def test_the_paragraph_and_the_summary_tell_links_and_constraints():
    findings = made_up_findings(TAXA, LINKED, follows_block=True)
    paragraph, result = methods_paragraph(findings), Inference(findings)
    for words in (
        "as MrBayes (Ronquist et al. 2012) would from the same file",
        "GTR+G for subset 1; HKY+G for subset 2; GTR+I+G for subset 3.",
        "Subsets 1, 3 shared their substitution rates.",
        "All subsets shared their base frequencies.",
        "Subsets 1, 3 each had a rate multiplier",
        "1 hard, 1 negative and 1 partial constraints",
        "over all trees that keep to the constraints",
    ):
        assert words in paragraph
    assert "All topologies had equal" not in paragraph
    assert any("MrBayes 3.2" in work for work in works_cited(paragraph))
    partial = {"name": "frame", "kind": "partial", "taxa": ["a", "c"], "others": ["e", "f"]}
    assert result.summary["constraints"][2] == partial
    shared = result.parameter_samples[["rate_AC{1}", "rate_AC{3}"]].to_numpy()
    assert (shared[:, 0] == shared[:, 1]).all()


def test_the_probable_matrices_have_their_usual_names(tmp_path):
    findings = made_up_findings(TAXA, Model.parse("mixed+G"))
    column = 9 + layout_of(findings.model).names.index("matrix")
    drawn = ["010010"] * 24 + ["012345"] * 10 + ["011010"] * 6
    findings.sample.draws.points[:, column] = [MIXED_TIES.index(ties) + 1 for ties in drawn]
    result = Inference(findings)
    listed = [(m["name"], m["code"], m["probability"]) for m in result.summary["matrices"]]
    assert listed == [("HKY", "121121", 0.6), ("GTR", "123456", 0.25), (None, "122121", 0.15)]
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "AC=AT=CG=GT, AG=CT" in page
    assert "reversible jump" in page


@pytest.mark.parametrize(
    ("part", "said"),
    [
        (Substitution(kind="protein", is_mixed=True), "averaged over MrBayes's tables"),
        (Substitution(kind="protein", matrix=mrbayes_matrix("VT")), "2000) as MrBayes has them"),
    ],
)
def test_proteins_are_described_by_the_tables_that_were_used(part, said):
    assert said in methods_paragraph(made_up_findings(TAXA, Model(part)))


def test_a_choice_is_claimed_only_for_the_subsets_that_had_no_model():
    model = replace(divided(["GTR"], [None], [None]), substitution=parse_substitution("HKY+G"))
    paragraph = methods_paragraph(made_up_findings(TAXA, model, models={}, compared_taxa=6))
    assert "One model was chosen for subsets 2, 3 from" in paragraph
    assert "Under +G, rates across sites" in paragraph
    assert "not independent, and two began from the tree" in paragraph
