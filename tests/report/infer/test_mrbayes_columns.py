"""Given MrBayes's own samples, we write its .p file: the columns, their order, and LnPr."""

import re
import shutil
import subprocess
from dataclasses import replace

import dendropy
import numpy as np
import pandas as pd
import pytest
from report.infer.made_up_draws import divided

from treevidence.mcmc.results import Draws
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import random_topology
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import Substitution
from treevidence.report.infer.parameter_traces import samples_p
from treevidence.report.infer.probable_matrices import probable_matrices
from treevidence.trees.constraints import Constraint

pytestmark = pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes")

TIPS = 6
GENES = "charset a=1-5; charset b=6-15; charset c=16-30; partition p=3:a,b,c; set partition=p;"
EQUAL = "prset statefreqpr=fixed(equal);"
SUMP = "sump filename=samples nruns=1 relburnin=no burnin=0 minprob=0;"
ONE, ALL = "multipliers=fixed", (0, 1, 2)
PROTEINS = Substitution(kind="protein", is_mixed=True, categories=4)


def constrained(*constraints):
    return replace(Model.parse("JC", "gammadir"), constraints=constraints)


CASES = {
    "kappa": (
        "lset nst=2 rates=invgamma; prset tratiopr=beta(2,3) shapepr=uniform(0.5,11) "
        "pinvarpr=uniform(0,0.6) statefreqpr=dirichlet(1,2,3,4) brlenspr=unconstrained:exp(7);",
        Model.parse(
            "HKY+I+G",
            "exponential(7)",
            priors={
                "rates": "beta(2,3)",
                "shape": "uniform(0.5,11)",
                "pinvar": "uniform(0,0.6)",
                "frequencies": "dirichlet(1,2,3,4)",
            },
        ),
    ),
    "mixed": (
        f"lset nst=mixed; {EQUAL} prset revratepr=symdir(2) "
        "brlenspr=unconstrained:gammadir(2,0.5,0.7,3);",
        Model.parse("mixed+FQ", "gammadir(2,0.5,0.7,3)", priors="rates=dirichlet(2)"),
    ),
    "linked": (
        f"{GENES} lset applyto=(1,3) nst=mixed rates=invgamma; lset applyto=(2) nst=2 rates=gamma;"
        "unlink shape=(2); prset ratepr=dirichlet(2,3,4);",
        divided(
            ["mixed+I+G", "multipliers=dirichlet(2)"],
            ["HKY+G", "multipliers=dirichlet(3)"],
            ["mixed+I+G", "multipliers=dirichlet(4)"],
            links=(
                *(Link(kind, (0, 2)) for kind in ("rates", "shape", "pinvar")),
                Link("frequencies", ALL),
            ),
        ),
    ),
    "some_fixed": (
        f"{GENES} lset nst=6 rates=gamma; unlink revmat=(all) shape=(all) statefreq=(all);"
        "prset applyto=(1) revmatpr=dirichlet(1,2,1,1,2,1) shapepr=fixed(0.5) ratepr=variable;"
        "prset applyto=(2) revmatpr=fixed(1,2,1,1,2,1) shapepr=exp(2);"
        "prset applyto=(3) statefreqpr=fixed(0.1,0.2,0.3,0.4) ratepr=variable;",
        divided(
            ["GTR+G", "rates=dirichlet(1,2,1,1,2,1)", "shape=fixed(0.5)"],
            ["GTR+G", "rates=fixed(1,2,1,1,2,1)", "shape=exponential(2)", ONE],
            ["GTR+G", "frequencies=fixed(0.1,0.2,0.3,0.4)"],
        ),
    ),
    "proteins": (
        f"{GENES} lset rates=gamma; prset aamodelpr=mixed ratepr=variable; unlink aamodel=(2);",
        divided(*[[PROTEINS]] * 3, links=(Link("rates", (0, 2)), Link("shape", ALL))),
    ),
    "hard": (
        f"{EQUAL} constraint x=t0 t1 t2; constraint y=t3 t4; prset topologypr=constraints(x,y);",
        constrained(Constraint.of_clade(0b111, TIPS), Constraint.of_clade(0b11000, TIPS)),
    ),
    "soft": (
        f"{EQUAL} constraint x negative=t1 t2; constraint y partial=t0 t1:t3 t4;"
        "prset topologypr=constraints(x,y);",
        constrained(Constraint.of_clade(0b110, TIPS, False), Constraint(0b11, 0b11000)),
    ),
    "fixed_topology": (
        f"end; begin trees; tree one=[&U](t0,t1,(t2,(t3,(t4,t5)))); end; begin mrbayes; {EQUAL}"
        "prset topologypr=fixed(one);",
        constrained(*(Constraint.of_clade(c, TIPS) for c in (0b111100, 0b111000, 0b110000))),
    ),
}


def mrbayes(folder, datatype, commands):
    rows = "".join(f"t{tip} {('ACGT' * 9)[tip : tip + 30]}\n" for tip in range(TIPS))
    (folder / "run.nex").write_text(
        f"#NEXUS\nbegin data; dimensions ntax={TIPS} nchar=30; format datatype={datatype};\n"
        f"matrix\n{rows};\nend;\nbegin mrbayes; set autoclose=yes nowarn=yes seed=1 swapseed=1;\n"
        + commands.replace(";", ";\n")
        + "end;\n"
    )
    options = {"input": "", "capture_output": True, "text": True, "timeout": 60}
    log = subprocess.run(["mb", "run.nex"], cwd=folder, **options).stdout
    assert not re.search("Error", log), log[-1000:]


def table(path):
    return pd.read_csv(path, sep="\t", comment="[")


def lengths_in(path):
    """Those of the tips first. The prior does not ask which is which beyond that."""
    return [
        [node.edge_length for node in sorted(tree, key=lambda n: not n.taxon) if node.parent_node]
        for tree in dendropy.TreeList.get(path=path, schema="nexus")
    ]


def coordinates_in(theirs, model):
    layout, columns = layout_of(model), []

    def values(pattern, subset):
        endings = ((name, re.findall(r"{(.*)}", name) or ["all"]) for name in theirs)
        own = [name for name, (end,) in endings if {"all", str(subset + 1)} & {*end.split(",")}]
        return theirs[[name for name in own if re.match(pattern, name)]].to_numpy()

    for block in layout.blocks:
        first = block.subsets[0]
        if block.kind == "matrix":
            found = values("gtrsubmodel|aamodel", first) + 1
        elif block.kind in {"shape", "pinvar"}:
            found = values({"shape": "alpha"}.get(block.kind, block.kind), first)
            _, low, span = getattr(layout.subsets[first], block.kind)
            found = (found - low) / (low + span - found) if span else found
        elif block.kind == "rates" and len(block.concentrations) == 2:
            found = values("kappa", first)
        else:
            found = values({"rates": r"r\("}.get(block.kind, r"pi\("), first)
            if block.kind == "multipliers":
                shares = [values("m{", i) * layout.site_shares[i] for i in block.subsets]
                found = np.hstack(shares)
            found = found[:, :-1] / found[:, -1:]
        columns.append(found)
    return columns


@pytest.mark.parametrize("case", CASES)
def test_we_would_write_what_mrbayes_wrote_and_sump_reads_it(case, tmp_path):
    (commands, model), datatype = CASES[case], "protein" if case == "proteins" else "dna"
    run = "mcmc data=no ngen=20000 samplefreq=500 nruns=1 nchains=1 filename=own;"
    mrbayes(tmp_path, datatype, f"set precision=15; {commands} {run}")
    # The first row has starting values, which may lie at a limit.
    theirs, lengths = table(tmp_path / "own.p")[1:], lengths_in(tmp_path / "own.t")[1:]
    points, count = np.hstack([lengths, *coordinates_in(theirs, model)]), len(theirs)
    trees = [random_topology(TIPS, np.random.default_rng(0))] * count
    draws = Draws(trees, points, theirs.LnL, np.arange(count) // 10, count)
    (tmp_path / "samples.p").write_text(samples_p(model, draws, "ID: 1"))
    ours = table(tmp_path / "samples.p")
    assert list(ours) == list(theirs)
    for name in list(ours)[1:]:
        assert ours[name].tolist() == pytest.approx(theirs[name].tolist(), abs=1e-4), name

    mrbayes(tmp_path, datatype, f"{commands} {SUMP}")
    means = table(tmp_path / "samples.pstat").set_index("Parameter")["Mean"]
    assert means.tolist() == pytest.approx(theirs[means.index].mean().tolist(), rel=1e-4)
    for mixture in probable_matrices(model, draws):
        listed = (tmp_path / "samples.mstat").read_text().lower()
        for name, code, probability, _ in mixture.matrices:
            label = code or {"JTT": "jones", "Blosum62": "blosum"}.get(name, name.lower())
            assert re.search(rf"\[{label}\]\s+{probability:.6e}", listed), listed
