"""What the numbers beside trees mean: weights, iterations, or neither."""

import math
import re
from collections import Counter
from itertools import pairwise

from treevidence.errors import InputError
from treevidence.formats.messages import at, counted, show, warn
from treevidence.formats.statements import unquote
from treevidence.formats.trees.written_trees import WrittenTree

NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
SEVERAL_COLUMNS = (
    "several columns come before the trees. The first is taken as names and the rest are "
    "ignored. To use one, give the columns a line of headings, such as 'weight' or 'iteration'."
)
_WEIGHT_COMMENT = re.compile(r"\[&W(?![a-z_])[\s=]*([^\]]*)\]", re.IGNORECASE)


def comment_weight(text: str, origin: str, line: int) -> float | None:
    """The weight in a [&W] comment of the text around a tree."""
    found = _WEIGHT_COMMENT.search(text)
    return read_weight(found[1], at(origin, line)) if found else None


def read_weight(text: str, place: str) -> float:
    numerator, _, denominator = text.replace(",", ".").removesuffix("%").partition("/")
    try:
        weight = float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        weight = math.nan
    if not 0 <= weight < 1e100:
        raise InputError(
            f"{place}: the tree's weight is {show(text)}. Give a number from 0 up, or remove it. "
            "If the numbers are no weights, put a line of headings above them, such as 'lnL tree'."
        )
    return weight / 100 if text.endswith("%") else weight


def with_prefix(tree: WrittenTree, columns: list[str], origin: str) -> WrittenTree:
    """Without headings, what stands before a tree is its number if it is one, else a name."""
    text, *others = columns or [""]
    if not others and NUMBER.fullmatch(text.removesuffix("%").strip()):
        weight = read_weight(text, at(origin, tree.line))
        return tree._replace(weight=weight, number="weight" if "%" in text else "unnamed")
    return tree._replace(name=unquote(text))


def settle_numbers(trees: list[WrittenTree], origin: str) -> list[WrittenTree]:
    """Leave only weights in `weight`, and say what was assumed."""
    kinds = {tree.number for tree in trees if tree.weight is not None}
    numbers = [tree.weight for tree in trees if tree.weight is not None]
    if kinds == {"comment"} and len(numbers) < len(trees):
        first = next(tree for tree in trees if tree.weight is None)
        warn(
            f"{at(origin, first.line)}: {counted(len(trees) - len(numbers), 'tree')} with no [&W] "
            "got the weight 1, as in NEXUS. The others have their own."
        )
        return [tree._replace(weight=1.0) if tree.weight is None else tree for tree in trees]
    if "unnamed" in kinds and any(numbers):
        shown = ", ".join(f"{number:.10g}" for number in numbers[:3]) + ", ..." * (len(numbers) > 3)
        found = f"{origin}: the numbers before the trees ({shown})"
        if _count_upwards(numbers, trees):
            warn(
                f"{found} count upwards, so are not taken as weights, but as numbers of rows or "
                "iterations. If they are weights, put the headings 'weight tree' above them."
            )
            return [tree._replace(weight=None) for tree in trees]
        if not _are_probabilities(numbers):
            warn(
                f"{found} were taken as weights, though no heading says so. To settle it, put the "
                "headings 'weight tree' or 'iteration tree' above them."
            )
    if "iteration" in kinds:
        return [t._replace(weight=None) if t.number == "iteration" else t for t in trees]
    return trees


def _count_upwards(numbers: list[float], trees: list[WrittenTree]) -> bool:
    if len(numbers) < 2 or not all(number.is_integer() for number in numbers):
        return False
    steps = [after - before for before, after in pairwise(numbers)]
    step, times = Counter(steps).most_common(1)[0]
    if len(steps) == 1:
        return step > 0 and (step in {1, numbers[0]} or numbers[0] == 0)
    # Chains that were joined start again, and one that was thinned by hand has gaps.
    repeats = len({tree.shape for tree in trees}) < len(trees)
    rises = min(steps) > 0 and (repeats or len(steps) > 3 or numbers[0] == 0)
    return rises or (step > 0 and times > len(steps) / 2)


def _are_probabilities(numbers: list[float]) -> bool:
    """As in a credible set. Those that rise evenly may be times, and up to 1, running totals."""
    steps = {round(after - before, 9) for before, after in pairwise(numbers)}
    rises = len(numbers) > 2 and min(steps) > 0 and (len(steps) == 1 or numbers[-1] >= 0.95)
    return (max(numbers) < 1 or sum(numbers) <= 1.05) and not rises
