"""The matrices over which a mixed model averages, each with the same prior probability."""

from itertools import product

from treevidence.models.protein_matrices import POISSON

# The 203 ways to group the six rates of DNA, written as `Substitution.ties` are.
MIXED_TIES = tuple(
    "".join(map(str, digits))
    for digits in product(*map(range, range(1, 7)))
    if all(digits[i] <= max(digits[:i]) + 1 for i in range(1, 6))
)
# In MrBayes's order, by which it numbers them from 0.
MIXED_PROTEINS = (
    *(POISSON, "JTT", "Dayhoff", "mtREV", "mtMAM"),
    *("WAG", "rtREV", "cpREV", "VT", "Blosum62"),
)
FIRST_PROTEIN = "WAG"  # where chains start, as they start at GTR
