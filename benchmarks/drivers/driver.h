/* What the driver of a likelihood library provides, for ctypes to call.
 *
 * Nodes are numbered as in a Topology: tips, then inner nodes in postorder, the last of which is
 * the neighbour of tip 0. Branch i is above node i. `children` has two nodes for each inner node
 * and leaves tip 0 out. `codes` is tips by patterns, and `sets` gives the states that each of the
 * 256 codes allows, as bits. In double precision no driver rescales, since the benchmark's trees
 * do not underflow.
 */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct Engine Engine;

/* A reversible rate matrix, whose parts follow each other in one row of numbers. The rates are
 * the upper triangle. BEAGLE leaves the eigensystem to its caller. */
typedef struct {
    const double *rates, *frequencies, *eigenvalues, *eigenvectors, *inverse, *end;
} Matrix;

static inline Matrix matrix_at(const double *row, int states) {
    const double *frequencies = row + states * (states - 1) / 2, *vectors = frequencies + 2 * states;
    const int square = states * states;
    return (Matrix){row, frequencies, frequencies + states, vectors, vectors + square,
                    vectors + 2 * square};
}

/* NULL if the library or the CPU lacks the instruction set. Up to four categories of rate are
 * equally probable, and start at 1. */
Engine *create(int tips, int patterns, int states, const uint8_t *codes, const uint32_t *sets,
               const double *weights, const int *children, int categories, const double *matrix,
               const char *instructions, int compact_tips);
/* Each array has a row for each of `count` evaluations. `category_rates` and `matrices` may be
 * NULL, and then stay as they are. */
void evaluate(Engine *engine, int count, const double *lengths, const double *category_rates,
              const double *matrices, double *log_likelihoods);
void destroy(Engine *engine);
