# Three subtrees that meet at a node, and the fit of their three branches.

from libc.math cimport exp, log

cdef enum:
    MOST_NEWTON_STEPS = 6

cdef double SETTLED = 0.03
# Newton's forecast falls short by about this factor where a branch must grow tenfold.
cdef double OPTIMISM = 3


cdef struct Slopes:
    # A log likelihood, its gradient in the three lengths, and the sum of the sites' outer products.
    double value
    double slope[3]
    double diagonal[3]
    double h01, h02, h12


cdef struct Scores:
    # The running sums of Slopes, lane by lane.
    vec s0, s1, s2, h00, h11, h22, h01, h02, h12


cdef struct Fit:
    double height
    double forecast  # of the further gain
    double length[3]


cdef class Tripod:
    """Partial likelihoods in numbered slots. A subclass does the arithmetic of its model.

    A branch of length t adds power * log(t) - rate * t to a tree's height.
    """

    cdef double rate, tip_power, inner_power
    cdef double power[3]  # of the branches in hand

    cdef void join(self, int a, double a_length, int b, double b_length, int out) noexcept nogil:
        """Fill the slot `out` with the partial likelihood of the node above two others."""

    cdef double take(self, int a, int b, int c, double length) noexcept nogil:
        """Take three slots in hand. Return the log likelihood of a and b on a single branch."""
        return 0

    cdef Slopes slopes(self, const double *length) noexcept nogil:
        """Of the tripod in hand. Its value less that of `take` is what attaching c adds."""

    cdef Fit measure(self, const double *length, double *step) noexcept nogil:
        """The tripod's height at these lengths, and the Gauss-Newton step from there."""
        cdef Slopes at = self.slopes(length)
        cdef Fit fit
        cdef int i
        fit.height = at.value
        for i in range(3):
            fit.length[i] = length[i]
            fit.height += self.power[i] * log(length[i]) - self.rate * length[i]
            at.slope[i] += self.power[i] / length[i] - self.rate
            at.diagonal[i] += self.power[i] / (length[i] * length[i])
        solve(at.diagonal, at.h01, at.h02, at.h12, at.slope, step)
        fit.forecast = 0.5 * (at.slope[0] * step[0] + at.slope[1] * step[1] + at.slope[2] * step[2])
        return fit

    cdef Fit fit(self, double *length, double wanted) noexcept nogil:
        """Climb from `length`, but give up once the height `wanted` is out of reach."""
        cdef double[3] step
        cdef Fit best = self.measure(length, step), trial
        cdef int i
        for _ in range(MOST_NEWTON_STEPS):
            if best.forecast < SETTLED or best.height + OPTIMISM * best.forecast < wanted:
                break
            for i in range(3):
                # The step that would be exact for a gamma density, and that stays positive.
                length[i] = best.length[i] / max(1 - step[i] / best.length[i], 0.1)
            trial = self.measure(length, step)
            if trial.height > best.height:
                best = trial
            else:
                for i in range(3):
                    step[i] = 0.3 * (best.length[i] - best.length[i] * best.length[i] / length[i])
        return best


cdef inline void solve(
    const double *diagonal, double h01, double h02, double h12, const double *b, double *x
) noexcept nogil:
    """Gaussian elimination on a positive definite 3 by 3 matrix."""
    cdef double l1 = h01 / diagonal[0], l2 = h02 / diagonal[0]
    cdef double d1 = diagonal[1] - l1 * h01, l12 = (h12 - l1 * h02) / d1
    cdef double b1 = b[1] - l1 * b[0]
    x[2] = (b[2] - l2 * b[0] - l12 * b1) / (diagonal[2] - l2 * h02 - l12 * l12 * d1)
    x[1] = b1 / d1 - l12 * x[2]
    x[0] = b[0] / diagonal[0] - l1 * x[1] - l2 * x[2]


cdef inline Scores no_scores() noexcept nogil:
    cdef vec zero = splat(0)
    return Scores(zero, zero, zero, zero, zero, zero, zero, zero, zero)


cdef inline void add_scores(Scores *to, vec weight, vec g0, vec g1, vec g2) noexcept nogil:
    """Add sites whose log likelihoods have the gradient g."""
    cdef vec w0 = weight * g0, w1 = weight * g1, w2 = weight * g2
    to.s0, to.s1, to.s2 = to.s0 + w0, to.s1 + w1, to.s2 + w2
    to.h00, to.h01, to.h02 = to.h00 + w0 * g0, to.h01 + w0 * g1, to.h02 + w0 * g2
    to.h11, to.h12, to.h22 = to.h11 + w1 * g1, to.h12 + w1 * g2, to.h22 + w2 * g2


cdef inline Slopes summed(const Scores *scores, double value) noexcept nogil:
    cdef Slopes at
    at.value = value
    at.slope[0], at.diagonal[0] = lane_sum(scores.s0), lane_sum(scores.h00)
    at.slope[1], at.diagonal[1] = lane_sum(scores.s1), lane_sum(scores.h11)
    at.slope[2], at.diagonal[2] = lane_sum(scores.s2), lane_sum(scores.h22)
    at.h01, at.h02, at.h12 = lane_sum(scores.h01), lane_sum(scores.h02), lane_sum(scores.h12)
    return at
