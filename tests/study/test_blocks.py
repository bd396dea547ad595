from hypothesis import given
from hypothesis import strategies as st

from treevidence.study.blocks import Block, plan_blocks


def ranges(most):
    pairs = st.tuples(st.integers(1, most), st.integers(1, most))
    return pairs.map(lambda pair: range(min(pair), max(pair) + 1))


def plan(wanted, finished=(), most_trees=1000, most_cells=1000):
    blocks = plan_blocks(
        Block.parse(wanted),
        map(Block.parse, finished),
        most_trees=most_trees,
        most_cells=most_cells,
    )
    return list(map(str, blocks))


@given(
    st.integers(1, 12),
    st.integers(1, 5),
    st.lists(st.builds(Block, ranges(14), ranges(6)), max_size=5),
    st.integers(1, 15),
    st.integers(1, 40),
)
def test_every_cell_is_covered_once(trees, replicates, finished, most_trees, most_cells):
    wanted = Block(range(1, trees + 1), range(1, replicates + 1))
    blocks = plan_blocks(wanted, finished, most_trees=most_trees, most_cells=most_cells)
    cells = [cell for block in blocks for cell in block.cells()]
    assert len(cells) == len(set(cells))
    assert wanted.cells() <= set(cells)
    for block in set(blocks) - set(finished):
        assert block.cells() <= wanted.cells()
        assert len(block.ranks) <= most_trees
        assert block.size <= most_cells


def test_a_batch_of_one_gives_a_job_a_tree():
    assert plan("t1-3_r1-2", most_trees=1) == ["t1-1_r1-2", "t2-2_r1-2", "t3-3_r1-2"]


def test_replicates_share_a_job_while_it_stays_short():
    assert plan("t1-200_r1-10") == ["t1-200_r1-5", "t1-200_r6-10"]


def test_only_what_is_new_gets_a_new_block():
    assert plan("t1-30_r1-5", ["t1-20_r1-3"]) == ["t1-20_r1-3", "t21-30_r1-3", "t1-30_r4-5"]


def test_a_larger_finished_block_is_used():
    assert plan("t1-5_r1-2", ["t1-20_r1-3"], most_trees=1) == ["t1-20_r1-3"]
