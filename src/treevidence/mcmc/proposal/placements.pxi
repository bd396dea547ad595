# A distribution over all topologies: the probability of each branch for each taxon in turn.
#
# A branch's weight is a product of effects. The first is that of how many more changes the taxon
# costs there than at its best place, and of how many the branch has. It serves trees unlike any
# seen before, as are all those of an outbreak. The others are those of the branch's clade, alone
# and with its neighbours, which give the precision where trees are alike.

from libc.math cimport expf

cdef enum:
    PLACE_SLOTS = 1024  # for each taxon
    CHANGE_LEVELS = 4

# Overlapping features each take a step, so each counts a tree as more than one, lest they jitter.
cdef double DAMPING = 1.5
cdef double LEARNED_ABOVE = 0.02  # the probability at which a branch's clade gets features


@cython.final
cdef class Placements:
    cdef Arena arena
    cdef int taxa
    cdef Feature *by_cost  # by step, level of cost and level of changes
    cdef Feature *by_clade  # by step; an effect here is a factor, not its log
    cdef int *reach  # by step: beyond this level of cost no clade has a feature
    cdef size_t size

    def __init__(self, int taxa):
        cdef int i, dense = taxa * LEVELS * CHANGE_LEVELS
        self.arena, self.taxa = Arena(), taxa
        self.size = (dense + taxa * PLACE_SLOTS) * sizeof(Feature) + taxa * sizeof(int)
        self.by_cost = <Feature *> self.arena.take(self.size)
        self.by_clade = self.by_cost + dense
        self.reach = <int *> (self.by_clade + taxa * PLACE_SLOTS)
        for i in range(dense):
            self.by_cost[i] = Feature(1, 0, exp(-1.5 * (i // CHANGE_LEVELS % LEVELS)), 0)

    cdef void follow(self, Placements earlier, float kept) noexcept nogil:
        memcpy(self.by_cost, earlier.by_cost, self.size)
        forget(self.by_cost, <Feature *> self.reach - self.by_cost, kept)

    cdef double weigh(self, Growth growth, int step) noexcept nogil:
        """Fill the growth's weights and features, and return the sum of the weights."""
        cdef int i, k, node, changes, cost, least = growth.survey(growth.order[step])
        cdef Feature *table = self.by_clade + step * PLACE_SLOTS
        cdef Feature **features
        cdef double weight, mass = 0
        for i in range(growth.size):
            node, features = growth.nodes[i], <Feature **> growth.features + 4 * i
            cost, changes = level_of(growth.costs[node] - least), growth.changes[node]
            growth.costs[node] = cost
            changes = min(changes, 2) + (changes > 5)
            features[0] = self.by_cost + (step * LEVELS + cost) * CHANGE_LEVELS + changes
            features[1], weight = NULL, features[0].effect
            if cost <= self.reach[step]:
                features[1] = find(table, PLACE_SLOTS, growth.clades[node])
                if features[1] != NULL:
                    features[2] = find(table, PLACE_SLOTS, growth.key_below(node))
                    features[3] = find(table, PLACE_SLOTS, growth.key_above(node))
                    for k in range(1, 4):
                        if features[k] != NULL:
                            weight *= features[k].effect
            growth.weights[i] = weight
            mass += weight
        return mass

    cdef double grow(
        self, Growth growth, const int *order, uint64_t *stream, double greedy_share=0
    ) noexcept nogil:
        """Grow the planned tree, or with a stream a random one. Return its log probability.

        `greedy_share` is the share of the taxa that go to their most probable branch instead.
        """
        cdef int step, i, other
        cdef double mass, left, log_probability = 0
        growth.begin(order)
        for step in range(2, self.taxa):
            mass, i = self.weigh(growth, step), 0
            if stream == NULL:
                while growth.nodes[i] != growth.targets[step]:
                    i += 1
            else:
                if greedy_share and uniform(stream) < greedy_share:
                    for other in range(growth.size):
                        i = other if growth.weights[other] > growth.weights[i] else i
                else:
                    left = mass * uniform(stream) - growth.weights[0]
                    while left > 0 and i < growth.size - 1:
                        i += 1
                        left -= growth.weights[i]
                growth.targets[step], growth.joints[step] = growth.nodes[i], self.taxa + step - 2
            log_probability += log(growth.weights[i] / mass)
            growth.add(step)
        return log_probability

    cdef void learn(self, Growth growth, const int *order) noexcept nogil:
        """From the planned tree, which is left fully grown."""
        cdef int step, i, node
        cdef double mass, probability
        cdef bint is_chosen
        growth.begin(order)
        for step in range(2, self.taxa):
            mass = self.weigh(growth, step)
            for i in range(growth.size):
                node, probability = growth.nodes[i], growth.weights[i] / mass
                is_chosen = node == growth.targets[step]
                if is_chosen or probability > 2e-5:
                    self._learn(growth, step, i, is_chosen, probability)
            growth.add(step)

    cdef inline void _learn(
        self, Growth growth, int step, int i, bint is_chosen, double probability
    ) noexcept nogil:
        cdef Feature **features = <Feature **> growth.features + 4 * i
        cdef Feature *table = self.by_clade + step * PLACE_SLOTS
        cdef int k, node = growth.nodes[i]
        cdef double information = probability * (1 - probability), variance = 0, step_size
        cdef double variances[4]
        variances[:] = [1, 0.3, 0.05, 0.05]  # of the effects, before any tree
        if is_chosen or probability > LEARNED_ABOVE:
            self.reach[step] = max(self.reach[step], growth.costs[node])
            features[1] = admit(table, PLACE_SLOTS, growth.clades[node], 1)
            features[2] = admit(table, PLACE_SLOTS, growth.key_below(node), 1)
            features[3] = admit(table, PLACE_SLOTS, growth.key_above(node), 1)
        elif features[1] == NULL:
            features[2] = features[3] = NULL
        for k in range(4):
            if features[k] != NULL:
                variances[k] /= 1 + variances[k] * features[k].information
                variance += variances[k]
        step_size = (is_chosen - probability) / (1 + information * variance)
        for k in range(4):
            if features[k] != NULL:
                features[k].effect *= expf(variances[k] * step_size)
                features[k].effect = min(max(features[k].effect, 1e-20), 1e20)
                features[k].information += DAMPING * information
