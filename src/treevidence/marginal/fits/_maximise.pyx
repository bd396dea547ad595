"""Maximise power * log L(t) + sum(a log t - b t) + sum(c log(offset + total)) over t >= 0.

This is L-BFGS in x = sqrt(t), in time linear in the dimension. There a mode at t = 0 is an
ordinary smooth maximum, and all branches have much the same curvature. The Hessian's diagonal
preconditions every step.
"""

from libc.math cimport fabs, log, sqrt

from treevidence.likelihood.by_point._base cimport LogLikelihood

import numpy as np

cdef enum:
    MEMORY = 12
    HALVINGS = 30

cdef double FLATTEST = 1e-9
cdef double SMALLEST_ROOT = 1e-15


cdef struct State:
    double value
    double *root
    double *slope  # the gradient in x
    double *scale  # the step in x for each unit of slope, were the other coordinates fixed


cdef class _Ascent:
    cdef LogLikelihood likelihood
    cdef const double[::1] a, b
    cdef const double[:, ::1] sums  # rows of start, stop, offset and c
    cdef double power
    cdef int n, pairs
    cdef double[:, ::1] room, steps, changes
    cdef double *point
    cdef double *direction
    cdef double *pull  # the gradient of the sums
    cdef double[MEMORY] inverse_curvature
    cdef State now, trial

    def __init__(self, LogLikelihood likelihood, power, a, b, sums):
        self.likelihood, self.power, self.a, self.b = likelihood, power, a, b
        self.sums = np.array(sums, dtype=float).reshape(len(sums), 4)
        self.n = likelihood.dimension
        self.room = np.empty((9, self.n))
        self.steps, self.changes = np.empty((2, MEMORY, self.n))
        self.point, self.direction = &self.room[0, 0], &self.room[1, 0]
        self.pull = &self.room[8, 0]
        self.now = State(0, &self.room[2, 0], &self.room[3, 0], &self.room[4, 0])
        self.trial = State(0, &self.room[5, 0], &self.room[6, 0], &self.room[7, 0])

    cdef int evaluate(self, State *state) except -1 nogil:
        cdef double x, t, gradient, stiffness, target
        cdef int i
        for i in range(self.n):
            self.point[i] = state.root[i] * state.root[i]
        self.likelihood.derive(self.point, &state.value, state.slope, state.scale)
        state.value = self.power * state.value + self.add_sums()
        for i in range(self.n):
            x, t = state.root[i], self.point[i]
            state.value += (self.a[i] * log(t) if self.a[i] else 0) - self.b[i] * t
            gradient = self.power * state.slope[i] + self.a[i] / t - self.b[i] + self.pull[i]
            # Upwards, Newton's step in t. Downwards, the mode of a gamma shape, never below 0.
            stiffness = max(self.a[i] / (t * t) - self.power * state.scale[i], FLATTEST)
            stiffness += max(-gradient / t, 0.0)
            target = sqrt(max(t + gradient / stiffness, 0.0))
            state.slope[i] = 2 * x * gradient
            state.scale[i] = 1 / (2 * x * (x + target) * stiffness)
        return 0

    cdef double add_sums(self) noexcept nogil:
        cdef double value = 0, total
        cdef int i, k, start, stop
        for i in range(self.n):
            self.pull[i] = 0
        for k in range(self.sums.shape[0]):
            start, stop, total = <int> self.sums[k, 0], <int> self.sums[k, 1], self.sums[k, 2]
            for i in range(start, stop):
                total += self.point[i]
            for i in range(start, stop):
                self.pull[i] += self.sums[k, 3] / total
            value += self.sums[k, 3] * log(total)
        return value

    cdef double gain(self) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.n):
            total += 0.5 * self.now.slope[i] * self.now.slope[i] * self.now.scale[i]
        return total

    cdef double choose_direction(self) noexcept nogil:
        """The two-loop recursion, held to a trust region. Return the slope along it."""
        cdef double[MEMORY] alpha
        cdef double beta, x
        cdef int i, k, slot, oldest = max(self.pairs - MEMORY, 0)
        for i in range(self.n):
            self.direction[i] = self.now.slope[i]
        for k in range(self.pairs - 1, oldest - 1, -1):
            slot = k % MEMORY
            alpha[slot] = self.inverse_curvature[slot] * self.along(&self.steps[slot, 0])
            for i in range(self.n):
                self.direction[i] -= alpha[slot] * self.changes[slot, i]
        for i in range(self.n):
            self.direction[i] *= self.now.scale[i]
        for k in range(oldest, self.pairs):
            slot = k % MEMORY
            beta = self.inverse_curvature[slot] * self.along(&self.changes[slot, 0])
            for i in range(self.n):
                self.direction[i] += (alpha[slot] - beta) * self.steps[slot, i]
        for i in range(self.n):
            x = self.now.root[i]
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
                self.trial.root[i] = max(
                    self.now.root[i] + length * self.direction[i], SMALLEST_ROOT
                )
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
            self.steps[slot, i] = self.trial.root[i] - self.now.root[i]
            self.changes[slot, i] = self.now.slope[i] - self.trial.slope[i]
            curvature += self.steps[slot, i] * self.changes[slot, i]
        self.pairs = self.pairs + 1 if curvature > 0 else 0
        self.inverse_curvature[slot] = 1 / curvature


def maximise(
    LogLikelihood likelihood, const double[::1] start, double power, a, b, sums,
    double tolerance, int most_steps,
):
    """Return the point, its value, the gain still predicted there, and the steps taken."""
    cdef _Ascent ascent = _Ascent(likelihood, power, a, b, sums)
    cdef int i, steps = 0
    with nogil:
        for i in range(ascent.n):
            ascent.now.root[i] = max(sqrt(start[i]), SMALLEST_ROOT)
        ascent.evaluate(&ascent.now)
        while ascent.gain() > tolerance and steps < most_steps:
            steps += 1
            if not ascent.advance():
                if ascent.pairs == 0:
                    break
                ascent.pairs = 0
    return np.square(<double[:ascent.n]> ascent.now.root), ascent.now.value, ascent.gain(), steps
