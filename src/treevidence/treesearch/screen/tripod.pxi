# Three subtrees that meet at a node, and the fit of their three branches.

cdef enum:
    MOST_NEWTON_STEPS = 6

cdef double SETTLED = 0.03
# Newton's forecast falls short by about this factor where a branch must grow tenfold.
cdef double OPTIMISM = 3


cdef struct Slopes:
    double value  # a log likelihood
    # With g a site's gradient in the three lengths: the sums of g, of its squares, and of
    # g0 g1, g0 g2 and g1 g2.
    double sums[9]


cdef extern from * nogil:
    """
    /* A macro, so that it serves lanes of either precision. */
    #define add_scores(sums, weight, first, second, third) do { \\
        __typeof__(weight) g[] = {first, second, third}; \\
        UNROLLED for (int i = 0; i < 3; i++) { \\
            (sums)[i] += (weight) * g[i]; \\
            (sums)[3 + i] += (weight) * g[i] * g[i]; \\
            (sums)[6 + i] += (weight) * g[i / 2] * g[1 + (i > 0)]; \\
        } \\
    } while (0)
    """
    void add_scores(void *sums, ...)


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
        cdef double *slope = at.sums
        cdef double *diagonal = slope + 3
        cdef Fit fit
        cdef int i
        fit.height = at.value
        for i in range(3):
            fit.length[i] = length[i]
            fit.height += self.power[i] * log(length[i]) - self.rate * length[i]
            slope[i] += self.power[i] / length[i] - self.rate
            diagonal[i] += self.power[i] / (length[i] * length[i])
        solve(diagonal, at.sums[6], at.sums[7], at.sums[8], slope, step)
        fit.forecast = 0.5 * (slope[0] * step[0] + slope[1] * step[1] + slope[2] * step[2])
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
