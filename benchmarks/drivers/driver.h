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

/* NULL if the library or the CPU lacks the instruction set. */
Engine *create(int tips, int patterns, const uint8_t *states, const double *weights,
               const int *children, const char *instructions, int compact_tips);
/* `lengths` has a row for each of `count` evaluations. */
void evaluate(Engine *engine, int count, const double *lengths, double *log_likelihoods);
void destroy(Engine *engine);
