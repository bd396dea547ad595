"""`infer --mrbayes`, `--constraint` and `--model mixed`, as a user meets them."""

import shlex
import shutil
from pathlib import Path

import pytest
from written_data import evolved_rows, nexus, side_by_side, variable

import treevidence

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")

CASES = Path(__file__).with_name("block_cases")
QUICK = {"precision": 0.1, "seconds": 20}
OPTIONS = ("-o", "out", "--threads", "1", "--precision", "0.1", "--seconds", "20")


def enter(case):
    """Copy its files here, and return its command's arguments."""
    shutil.copytree(CASES / case, ".", dirs_exist_ok=True)
    return shlex.split(Path("command").read_text())[1:]


def always_has(result, *names):
    def has(tree):
        everyone = {leaf.taxon.label for leaf in tree.leaf_node_iter()}
        clades = ({leaf.taxon.label for leaf in node.leaf_iter()} for node in tree)
        return any(set(names) in (clade, everyone - clade) for clade in clades)

    return all(map(has, result.samples))


@pytest.fixture
def notices(monkeypatch, run):
    """The lines about a block that a command gives before it would sample."""

    def stop(*_, **__):
        raise treevidence.InputError("stopped")

    monkeypatch.setattr("treevidence.commands.infer.threads_that_fit", stop)

    def of(*arguments):
        return [line for line in run(*arguments).stderr.splitlines() if "MrBayes" in line]

    return of


@pytest.mark.parametrize("case", ["constraint", "fixed_topology"])
def test_a_blocks_constraint_holds_against_the_data(case):
    enter(case)
    assert always_has(treevidence.infer("a.nex", mrbayes=True, **QUICK), "Alba", "Cana")


@pytest.mark.parametrize(("given", "root"), [(None, "Fusca"), ("Dura", "Dura")])
def test_the_root_is_on_the_blocks_outgroup_unless_one_is_given(given, root):
    enter("outgroup")
    tree = treevidence.infer("a.nex", mrbayes=True, outgroup=given, **QUICK).consensus
    children = tree.seed_node.child_nodes()
    assert len(children) == 2
    assert root in [child.taxon.label for child in children if child.taxon]


@pytest.mark.parametrize(
    ("case", "model"), [("abbreviation", "SYM+G"), ("execute", "HKY"), ("batch_file", "HKY")]
)
def test_the_blocks_model_is_sampled(case, model):
    assert treevidence.infer(enter(case)[1], mrbayes=True, **QUICK).model == model


def test_the_command_takes_the_partition_that_is_set(run):
    enter("second_partition")
    result = run("infer", "a.nex", "--mrbayes", *OPTIONS)
    assert result.exit_code == 0
    assert "p12" in result.stderr or "bypos" in result.stderr
    assert "not followed" not in result.stderr
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("case", "line", "feature"),
    [
        ("clock", 16, "clocks"),
        ("codon_model", 15, "codon"),
        ("unlinked_trees", 21, "unlinked trees"),
    ],
)
def test_what_we_lack_is_refused_and_named_in_the_notice(case, line, feature, run, notices):
    (notice,) = notices(*enter(case), *OPTIONS)
    result = run("infer", "a.nex", "--mrbayes", *OPTIONS)
    assert result.exit_code == 2
    assert not Path("out").exists()
    for text in notice, result.stderr:
        assert f"line {line}" in text
        assert f"does not have {feature}" in text
    assert "--mrbayes" not in notice


@pytest.mark.parametrize(
    ("case", "setting"),
    [
        ("constraint", "topologypr=constraints(pair)"),
        ("fixed_topology", "topologypr=fixed(mine)"),
        ("outgroup", "outgroup Fusca"),
        ("abbreviation", "statefreqpr=fixed(equal)"),
        ("second_partition", "partition=bypos"),
        ("block_as_partition", "nst=6 rates=invgamma for 'Subset1'; nst=1 for 'Subset2'"),
    ],
)
def test_without_the_flag_one_notice_names_the_settings_and_the_flag(case, setting, notices):
    for more in [], ["--model", "GTR+G", "--prior", "shape=exp(2)"]:
        (notice,) = notices(*enter(case), *OPTIONS, *more)
        assert setting in notice
        assert "--mrbayes" in notice
        assert "bygene" not in notice


def test_a_partition_file_that_gives_models_loses_none(notices):
    arguments = enter("block_as_partition")
    sets = "begin sets; charset a=1-150; charset b=151-300; charpartition g=GTR+I+G:a, JC:b; end;"
    Path("p.nex").write_text(f"#NEXUS\n{sets}\nbegin mrbayes; lset nst=6; end;")
    assert notices(*arguments, *OPTIONS) == []


def test_the_other_commands_give_the_notice_too(notices):
    enter("abbreviation")
    Path("t.nwk").write_text("((Alba,Cana),(Bruna,Dura),(Erta,Fusca));")
    for command in (
        ("estimate", "a.nex", "t.nwk"),
        ("search", "a.nex"),
        ("compare", "a.nex", "t.nwk"),
    ):
        found = notices(*command, "--model", "JC", "--threads", "1")
        assert sum("--mrbayes" in line for line in found) == 1


@pytest.mark.parametrize("case", ["execute", "batch_file"])
def test_a_command_files_error_names_the_data_and_the_flag(case, run):
    result = run(*enter(case), *OPTIONS)
    assert result.exit_code == 2
    assert "'data.nex'" in result.stderr
    assert "--mrbayes" in result.stderr


@pytest.mark.parametrize(
    "option",
    [
        *("--model auto", "--model HKY", "--partition codon", "--branch-prior gammadir"),
        *("--prior-mean 0.2", "--prior shape=exp(2)", "--data protein", "--constraint Alba,Cana"),
    ],
)
def test_an_option_may_not_contradict_the_block(option, run):
    result = run(*enter("outgroup"), "--mrbayes", *OPTIONS, *option.split())
    assert result.exit_code == 2
    assert f"{option.split()[0]} cannot be given with --mrbayes" in result.stderr


def test_nor_may_a_keyword():
    enter("outgroup")
    with pytest.raises(treevidence.InputError, match="--model and --branch-prior cannot"):
        treevidence.infer("a.nex", mrbayes=True, model="auto", branch_prior="gammadir")


def test_a_constraint_holds_under_a_chosen_model():
    Path("some.nwk").write_text("((a,c),b,e);")
    result = treevidence.infer("genes.fasta", constraints=["far=b,d", "some.nwk"], **QUICK)
    assert len(result.models) > 1
    assert always_has(result, "b", "d")
    assert always_has(result, "a", "c")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--constraint x=a,b --constraint y=a,c", "'x' ('a', 'b') and 'y' ('a', 'c') contradict"),
        ("--constraint x=a,b --constraint (a,c,(b,d))", "contradict each other"),
        ("--constraint (a,b,(c,d));(a,c,(b,e));(b,c,(d,e))", "no tree"),
        ("--constraint x=a,b --clade y=c,d,e", "'y' is in every tree"),
        ("--constraint x=a,b --clade y=a,c", "'y' is in no tree"),
        ("--constraint absent.nwk", "is no file, and no TAXSET"),
        ("--constraint (a,b,(c,zebra))", "'zebra' is no taxon"),
        ("--constraint (a,b,(c,a),d)", "twice"),
        ("--constraint (a,b,c,d,e)", "constrains nothing"),
        ("--constraint x=a", "constraint 'x' has 1 of the 5 taxa"),
    ],
)
def test_constraints_that_cannot_be_used(arguments, words, run):
    result = run("infer", "genes.fasta", *OPTIONS, *arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr


def test_mixed_is_put_back_after_the_other_kinds_have_chosen():
    bones = variable(evolved_rows("01", 40))
    rows = side_by_side(evolved_rows("ACGT", 60), bones)
    text = nexus(rows, f"mixed(dna:1-60,standard:61-{len(rows[0])})")
    result = treevidence.infer(text, model="mixed+G", data="all", **QUICK)
    assert result.model.startswith("mixed+G,Mk")
    assert len(result.models) == 2


@pytest.mark.parametrize("command", ["estimate trees.txt", "search", "compare"])
@pytest.mark.parametrize(
    "option", ["--model mixed+G", "--partition p.txt", "--constraint a,b", "--mrbayes"]
)
def test_the_other_commands_say_what_is_infers_alone(command, option, run):
    Path("p.txt").write_text("mixed, one = 1-10\nHKY, two = 11-26\n")
    name, *trees = command.split()
    result = run(name, "genes.fasta", *trees, *option.split())
    assert result.exit_code == 2
    assert "only infer" in result.stderr or "infer alone" in result.stderr
