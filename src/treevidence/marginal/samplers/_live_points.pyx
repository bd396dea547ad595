"""The loop of nested sampling, in which each step needs the one before."""

from libc.math cimport exp, expm1, log, log1p

import numpy as np


cdef class LivePoints:
    """The state of nested sampling, which needs no more of a point than its log likelihood."""

    cdef double[::1] heap
    cdef double tolerance, least
    cdef readonly double log_evidence, log_volume
    cdef readonly bint finished

    def __init__(self, log_likelihoods, double tolerance, double least):
        """It ends when a death adds under `tolerance`, but not below the log likelihood `least`."""
        self.heap = np.sort(log_likelihoods)
        self.tolerance, self.log_evidence, self.log_volume = tolerance, -np.inf, 0
        self.least = least

    @property
    def values(self):
        return np.array(self.heap)

    def replace_lowest(self, const double[::1] floors, const double[::1] offers):
        """Use up the offers in order, until one's floor is above the lowest live point.

        Return the number of offers used or outgrown, and the log likelihoods of the dead.
        """
        dead = np.empty(offers.shape[0])
        cdef double[::1] out = dead
        cdef double step = 1.0 / self.heap.shape[0], log_share = log(-expm1(-step)), term, gain
        cdef Py_ssize_t used = 0, deaths = 0
        with nogil:
            while not self.finished and used < offers.shape[0] and floors[used] <= self.heap[0]:
                if offers[used] > self.heap[0]:
                    out[deaths] = self.heap[0]
                    deaths += 1
                    term = self.heap[0] + self.log_volume + log_share
                    gain = log1p(exp(term - self.log_evidence))
                    self.log_evidence = term if gain > 40 else self.log_evidence + gain
                    self.log_volume -= step
                    self.finished = gain < self.tolerance and self.heap[0] > self.least
                    self.sink(offers[used])
                used += 1
        return used, dead[:deaths]

    cdef void sink(self, double value) noexcept nogil:
        cdef Py_ssize_t place = 0, child = 1, size = self.heap.shape[0]
        while child < size:
            if child + 1 < size and self.heap[child + 1] < self.heap[child]:
                child += 1
            if value <= self.heap[child]:
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = value
