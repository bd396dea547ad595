# The groups of parameter_groups.py, and the way between a point and its logs.

from treevidence.mcmc.proposal.parameter_groups import (
    has_free_lengths, parameter_groups, share_places,
)


@cython.final
cdef class GroupFits:
    """The fitted distribution of each group's logs. Threads may share it."""

    cdef list owned
    cdef Arena arena
    cdef void **fits
    cdef const int[:, ::1] pairs  # of a shared log and one that follows it
    cdef const double[::1] slopes

    def __init__(self, list fits, pairs, slopes):
        self.owned, self.arena, self.pairs, self.slopes = fits, Arena(), pairs, slopes
        self.fits = <void **> self.arena.take(len(fits) * sizeof(void *))
        for group, fit in enumerate(fits):
            self.fits[group] = <void *> <Scales?> fit

    cdef void follow(self, double *logs, double sign) noexcept nogil:
        """Take away what the shared logs explain of the others, or add it. The Jacobian is 1."""
        cdef int i
        for i in range(self.slopes.shape[0]):
            logs[self.pairs[i, 1]] += sign * self.slopes[i] * logs[self.pairs[i, 0]]


@cython.final
cdef class Groups:
    """Threads may share it."""

    cdef int count, coordinates, lengths
    cdef int[::1] members, firsts  # the groups' places among the logs, one group after another
    cdef const int[::1] share_places

    def __init__(self, model):
        groups, self.share_places = parameter_groups(model), share_places(model)
        self.count, self.coordinates = len(groups), layout_of(model).size
        self.lengths = len(self.share_places)
        self.firsts = np.cumsum([0, *[len(group.members) for group in groups]], dtype=np.intc)
        self.members = np.concatenate([group.members for group in groups], dtype=np.intc)

    cdef void read(self, const double *coordinates, double log_total, double *logs) noexcept nogil:
        cdef int i
        cdef double shares = 0
        for i in range(self.coordinates):
            logs[i] = log(coordinates[i])
        for i in range(self.lengths):
            shares += coordinates[self.share_places[i]] if self.share_places[i] >= 0 else 1
        for i in range(self.lengths):
            logs[self.coordinates + i] = log_total - log(shares) + (
                logs[self.share_places[i]] if self.share_places[i] >= 0 else 0
            )

    cdef double write(self, const double *logs, double *coordinates) noexcept nogil:
        """The reverse of `read`. Return the total, not its log."""
        cdef const double *lengths = logs + self.coordinates
        cdef double whole = 0
        cdef int i
        for i in range(self.coordinates):
            coordinates[i] = exp(logs[i])
        for i in range(self.lengths):
            whole += exp(lengths[i])
            if self.share_places[i] >= 0:
                coordinates[self.share_places[i]] = exp(lengths[i] - lengths[self.lengths - 1])
        return whole

    cdef void gather(self, int group, const double *logs, double *own) noexcept nogil:
        cdef int i
        for i in range(self.firsts[group], self.firsts[group + 1]):
            own[i - self.firsts[group]] = logs[self.members[i]]

    cdef void scatter(self, int group, const double *own, double *logs) noexcept nogil:
        cdef int i
        for i in range(self.firsts[group], self.firsts[group + 1]):
            logs[self.members[i]] = own[i - self.firsts[group]]
