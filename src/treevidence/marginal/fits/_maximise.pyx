"""Maximise power * log L(t) + sum(a log t - b t) + sum(c log(offset + total)) over t >= 0.

This is L-BFGS in x = sqrt(t), in time linear in the dimension. There a mode at t = 0 is an
ordinary smooth maximum, and all branches have much the same curvature. The Hessian's diagonal
preconditions every step.

A model's own parameters are mostly ratios, whose ridges are straight in the logarithms. So for
them x = log(t), wherever a > 0 keeps the mode away from zero.
"""

from libc.math cimport exp, fabs, log, sqrt

from treevidence.likelihood.by_point._base cimport LogLikelihood

import numpy as np

cdef enum:
    MEMORY = 12
    HALVINGS = 30

cdef double FLATTEST = 1e-9
cdef double SMALLEST_ROOT = 1e-15
cdef double LONGEST_LOG_STEP = 1.5
cdef double LEAST_STIFFNESS = 0.5  # of a share's logarithm, about what its prior alone gives


cdef struct State:
    double value
    double *x
    double *t
    double *slope  # the gradient in x
    double *scale  # the step in x for each unit of slope, were the other coordinates fixed


cdef class _Ascent:
    cdef LogLikelihood likelihood
    cdef const double[::1] a, b
    cdef const double[:, ::1] sums  # rows of start, stop, offset and c
    cdef double power
    cdef int n, branches, pairs
    cdef double[:, ::1] room, steps, changes
    cdef double *direction
    cdef double *spare
    cdef double *pull  # the gradient of the sums
    cdef double[MEMORY] inverse_curvature
    cdef State now, trial

    def __init__(self, LogLikelihood likelihood, int branches, power, a, b, sums):
        self.likelihood, self.power, self.a, self.b = likelihood, power, a, b
        self.sums = np.array(sums, dtype=float).reshape(len(sums), 4)
        self.n, self.branches = likelihood.dimension, branches
        self.room = np.empty((11, self.n))
        self.steps, self.changes = np.empty((2, MEMORY, self.n))
        cdef double *row = &self.room[0, 0]
        cdef int n = self.n
        self.now = State(0, row, row + n, row + 2 * n, row + 3 * n)
        self.trial = State(0, row + 4 * n, row + 5 * n, row + 6 * n, row + 7 * n)
        self.direction, self.pull, self.spare = row + 8 * n, row + 9 * n, row + 10 * n

    cdef inline bint in_logs(self, int i) noexcept nogil:
        return i >= self.branches and self.a[i] > 0

    cdef inline double stretch(self, int i) noexcept nogil:
        """The derivative of x in log(t)."""
        return 1 if self.in_logs(i) else self.now.x[i] / 2

    cdef int evaluate(self, State *state) except -1 nogil:
        cdef double x, t, gradient, stiffness, target
        cdef int i
        for i in range(self.n):
            state.t[i] = exp(state.x[i]) if self.in_logs(i) else state.x[i] * state.x[i]
        self.likelihood.derive(state.t, &state.value, state.slope, state.scale)
        state.value = self.power * state.value + self.add_sums(state.t)
        for i in range(self.n):
            x, t = state.x[i], state.t[i]
            state.value += (self.a[i] * log(t) if self.a[i] else 0) - self.b[i] * t
            gradient = self.power * state.slope[i] + self.a[i] / t - self.b[i] + self.pull[i]
            # Upwards, Newton's step in t. Downwards, the mode of a gamma shape, never below 0.
            stiffness = max(self.a[i] / (t * t) - self.power * state.scale[i], FLATTEST)
            stiffness += max(-gradient / t, 0.0)
            target = sqrt(max(t + gradient / stiffness, 0.0))
            if self.in_logs(i):
                state.slope[i] = t * gradient
                state.scale[i] = 2 / (t * t * (1 + target / sqrt(t)) * stiffness)
            else:
                state.slope[i] = 2 * x * gradient
                state.scale[i] = 1 / (2 * x * (x + target) * stiffness)
        return 0

    cdef double add_sums(self, const double *point) noexcept nogil:
        cdef double value = 0, total
        cdef int i, k, start, stop
        for i in range(self.n):
            self.pull[i] = 0
        for k in range(self.sums.shape[0]):
            start, stop, total = <int> self.sums[k, 0], <int> self.sums[k, 1], self.sums[k, 2]
            for i in range(start, stop):
                total += point[i]
            for i in range(start, stop):
                self.pull[i] += self.sums[k, 3] / total
            value += self.sums[k, 3] * log(total)
        return value

    cdef void precondition(self, const double *slope, double *step) noexcept nogil:
        """Ratios to one last share also move all together, as they do when that share moves.

        The data tell about as much of each share as it is large, which gives its stiffness.
        """
        cdef double pull, stiffness, total
        cdef int i, k, start, stop
        for i in range(self.n):
            step[i] = slope[i] * self.now.scale[i]
        for k in range(self.sums.shape[0]):
            start, stop = <int> self.sums[k, 0], <int> self.sums[k, 1]
            if not self.sums[k, 2] or stop - start < 2:
                continue
            pull = stiffness = total = 0
            for i in range(start, stop):
                pull += self.stretch(i) * slope[i]
                stiffness += self.stretch(i) * self.stretch(i) / self.now.scale[i]
                total += self.now.t[i]
            for i in range(start, stop):
                step[i] += self.stretch(i) * pull / (stiffness / total + LEAST_STIFFNESS)

    cdef double squared_size(self, const double *slope) noexcept nogil:
        cdef double total = 0
        cdef int i
        self.precondition(slope, self.spare)
        for i in range(self.n):
            total += slope[i] * self.spare[i]
        return total

    cdef double gain(self) noexcept nogil:
        return 0.5 * self.squared_size(self.now.slope)

    cdef double calibration(self) noexcept nogil:
        """With a model's own parameters the diagonal is rough, so scale it to the last step."""
        if self.branches == self.n or not self.pairs:
            return 1
        cdef int slot = (self.pairs - 1) % MEMORY
        cdef double expected = self.squared_size(&self.changes[slot, 0])
        return min(max(1 / (self.inverse_curvature[slot] * expected), 0.1), 3.0)

    cdef double choose_direction(self) noexcept nogil:
        """The two-loop recursion, held to a trust region. Return the slope along it."""
        cdef double[MEMORY] alpha
        cdef double beta, x, factor = self.calibration()
        cdef int i, k, slot, oldest = max(self.pairs - MEMORY, 0)
        for i in range(self.n):
            self.direction[i] = self.now.slope[i]
        for k in range(self.pairs - 1, oldest - 1, -1):
            slot = k % MEMORY
            alpha[slot] = self.inverse_curvature[slot] * self.along(&self.steps[slot, 0])
            for i in range(self.n):
                self.direction[i] -= alpha[slot] * self.changes[slot, i]
        self.precondition(self.direction, self.spare)
        for i in range(self.n):
            self.direction[i] = factor * self.spare[i]
        for k in range(oldest, self.pairs):
            slot = k % MEMORY
            beta = self.inverse_curvature[slot] * self.along(&self.changes[slot, 0])
            for i in range(self.n):
                self.direction[i] += (alpha[slot] - beta) * self.steps[slot, i]
        for i in range(self.n):
            x = self.now.x[i]
            if self.in_logs(i):
                self.direction[i] = min(max(self.direction[i], -LONGEST_LOG_STEP), LONGEST_LOG_STEP)
            else:
                self.direction[i] = min(max(self.direction[i], -0.8 * x), max(x, 0.1))
        return self.along(self.now.slope)

    cdef inline double along(self, const double *vector) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.n):
            total += vector[i] * self.direction[i]
        return total

    cdef int advance(self) except -1 nogil:
        """Take a step that does not lose, if there is one."""
        cdef double slope = self.choose_direction(), length = 1
        cdef double rounding = 4e-15 * fabs(self.now.value)
        cdef int i
        if not slope > 0:
            return False
        for _ in range(HALVINGS):
            for i in range(self.n):
                self.trial.x[i] = self.now.x[i] + length * self.direction[i]
                if not self.in_logs(i):
                    self.trial.x[i] = max(self.trial.x[i], SMALLEST_ROOT)
            self.evaluate(&self.trial)
            if self.trial.value >= self.now.value + 1e-4 * length * slope - rounding:
                self.remember()
                self.now, self.trial = self.trial, self.now
                return True
            length *= 0.5
        return False

    cdef void remember(self) noexcept nogil:
        cdef int i, slot = self.pairs % MEMORY
        cdef double curvature = 0
        for i in range(self.n):
            self.steps[slot, i] = self.trial.x[i] - self.now.x[i]
            self.changes[slot, i] = self.now.slope[i] - self.trial.slope[i]
            curvature += self.steps[slot, i] * self.changes[slot, i]
        self.pairs = self.pairs + 1 if curvature > 0 else 0
        self.inverse_curvature[slot] = 1 / curvature


def maximise(
    LogLikelihood likelihood, const double[::1] start, int branches, double power, a, b, sums,
    double tolerance, int most_steps,
):
    """Return the point, its value, the gain still predicted there, and the steps taken."""
    cdef _Ascent ascent = _Ascent(likelihood, branches, power, a, b, sums)
    cdef int i, steps = 0
    likelihood.forget_curvatures()
    with nogil:
        for i in range(ascent.n):
            ascent.now.x[i] = max(sqrt(start[i]), SMALLEST_ROOT)
            if ascent.in_logs(i):
                ascent.now.x[i] = 2 * log(ascent.now.x[i])
        ascent.evaluate(&ascent.now)
        while ascent.gain() > tolerance and steps < most_steps:
            steps += 1
            if not ascent.advance():
                if ascent.pairs == 0:
                    break
                ascent.pairs = 0
    return np.array(<double[:ascent.n]> ascent.now.t), ascent.now.value, ascent.gain(), steps
