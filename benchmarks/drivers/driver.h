/* What the driver of a likelihood library provides, for ctypes to call.
 *
 * Nodes are numbered as in a Topology: tips, then inner nodes in postorder, the last of which is
 * the neighbour of tip 0. Branch i is above node i. `children` has two nodes for each inner node
 * and leaves tip 0 out. `states` is tips by patterns, with the bits A 1, C 2, G 4, T 8.
 * No driver rescales, since trees of 50 taxa cannot underflow.
 */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct Engine Engine;

/* GTR with four equally probable rates. BEAGLE leaves the eigensystem to its caller. */
typedef struct {
    double rates[6], frequencies[4], category_rates[4];
    double eigenvalues[4], eigenvectors[16], inverse[16];
} Gtr;

/* NULL if the library or the CPU lacks the instruction set. */
Engine *create(int tips, int patterns, const uint8_t *states, const double *weights,
               const int *children, int categories, const char *instructions, int compact_tips);
/* `lengths` has a row for each of `count` evaluations. So has `models`, or it is NULL for JC69. */
void evaluate(Engine *engine, int count, const double *lengths, const Gtr *models,
              double *log_likelihoods);
void destroy(Engine *engine);
