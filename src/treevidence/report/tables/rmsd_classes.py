"""The paper's three classes of split RMSD."""

GOOD_BELOW = 0.01
POOR_FROM = 0.05


def agreement(rmsd: float) -> str:
    if rmsd < GOOD_BELOW:
        return "good"
    return "acceptable" if rmsd < POOR_FROM else "poor"
