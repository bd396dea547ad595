"""What each kind of move costs, and how much of each a sweep makes.

Costs are seconds as counted from the size of the data. A measured time would make the numbers
depend on the machine's load.
"""

from typing import Any, NamedTuple, Self

from treevidence.mcmc.chain import simd

SHARE_BEFORE_THE_TREE = 0.2  # of the jumps, at most, unless they are accepted or the run is short
LEARNED_A_DRAW = 0.4  # trees that the proposal learns from, for each that it draws

_CELL = 1.3e-8  # seconds to combine two partials, for each cell of 16 patterns
_REGROWTH = 0.15  # of a tour
_LONGEST_JUMPS = 0.5  # seconds of coupled jumps in a row, during which no deadline is heeded
_IDLE_TOUR = 0.04  # of a tour, for the walk alone
_FOCUSED_SHARE = 1.2  # of a tour, for all the focused ones
_COUPLED_JUMP = 0.7  # of a draw
_PARAMETERS_SHARE = 0.3  # of a tour
_ROW_BYTES = 64
_LARGEST_DRAWN_SHARE = 0.7  # of the cells, above which drawing the categories saves too little


def tree_sites(build: Any, sites: "simd.Sites") -> "simd.Sites":
    """Those that the moves of the tree work on: of drawn categories, if that saves enough."""
    if not (sites.has_mixture or sites.is_conditioned):
        return sites
    drawn: simd.Sites = build.DrawnCategories(sites).sites
    saves_enough = drawn.cell_work < _LARGEST_DRAWN_SHARE * sites.cell_work
    return drawn if saves_enough or sites.is_conditioned else sites


class Effort(NamedTuple):
    """Keywords of `Chain.advance`."""

    regrowths: int = 0
    focused_tours: int = 0
    parameter_moves: int = 1
    regraft_share: float = 0.2
    draws: int = 0  # from the proposal, in a round of jumps
    coupled_jumps: int = 0
    jump_every: int = 1


class Shares(NamedTuple):
    """The first two are shares of the time. Local moves have the rest."""

    jumps: float
    coupled_jumps: float = 0.0
    is_focused: bool = False  # whether to add tours of the slow splits' surroundings


class Costs(NamedTuple):
    likelihood: float
    tour: float
    point: float  # of drawing lengths and parameters for a topology, and weighing them
    draw: float  # of a whole tree from the proposal
    draws_categories: bool
    has_parameters: bool  # or a prior on the tree's length, which then has moves of its own
    slow_share: float = 0.0  # of the tree, which a focused tour visits

    @classmethod
    def of(cls, target: "simd.Target", moved: "simd.Sites", words: int, slowness: float) -> Self:
        """`moved` are those of `tree_sites`, and `words` the sites of parsimony in units of 512."""
        sites, taxa = target.sites, target.taxa
        cell = _CELL * slowness * sites.row_bytes / _ROW_BYTES
        likelihood = taxa * (1.5e-7 + 2e-8 * sites.matrix_work + 0.8 * cell * sites.cell_work)
        tour = taxa * (4e-6 + 2e-7 * sites.matrix_work + 17 * cell * moved.cell_work)
        point = taxa * 8e-7 + likelihood
        draw = point + (2.5e-8 + 2e-8 * words) * taxa**2
        return cls(likelihood, tour, point, draw, moved is not sites, target.has_scale)

    @property
    def _focused_tour(self) -> float:
        """As a share of a whole one. Moves in doubtful places cost more than the average."""
        return _IDLE_TOUR + 1.5 * self.slow_share

    def of_local_moves(self, effort: Effort) -> float:
        likelihoods = (1 + effort.parameter_moves) * self.has_parameters
        tours = 1 + _REGROWTH * effort.regrowths + self._focused_tour * effort.focused_tours
        return tours * self.tour + likelihoods * self.likelihood

    def of_jumps(self, effort: Effort) -> float:
        """For each sweep. Weighing the run's own tree, or learning one, costs as much as a draw."""
        count = 1 + effort.draws * (1 + LEARNED_A_DRAW)
        return count * self.draw / effort.jump_every if effort.draws else 0.0

    def of_coupled_jumps(self, effort: Effort) -> float:
        count = 1 + _COUPLED_JUMP * effort.coupled_jumps
        return count * self.draw / effort.jump_every if effort.coupled_jumps else 0.0

    def of_sweep(self, effort: Effort) -> float:
        return self.of_local_moves(effort) + self.of_jumps(effort) + self.of_coupled_jumps(effort)

    def effort(self, shares: Shares, draws: int = 0) -> Effort:
        """That of the runs. Their first `draws` must stay, since the weights go into one table."""
        moves = min(max(1, round(_PARAMETERS_SHARE * self.tour / self.likelihood)), 3)
        focused = int(_FOCUSED_SHARE / self._focused_tour) * (
            shares.is_focused and self.slow_share > 0
        )
        effort = Effort(
            regrowths=2, focused_tours=focused, parameter_moves=moves, regraft_share=0.3
        )
        local = self.of_local_moves(effort)
        effort = effort._replace(draws=draws or min(max(2, round(self.tour / self.draw)), 8))
        whole = local / (1 - shares.jumps - shares.coupled_jumps)
        every = max(1, round(self.of_jumps(effort) / (shares.jumps * whole)))
        coupled = round(shares.coupled_jumps * whole * every / (_COUPLED_JUMP * self.draw))
        coupled = min(coupled, int(_LONGEST_JUMPS / self.draw))
        return effort._replace(jump_every=every, coupled_jumps=coupled)
