#include <libpll/pll.h>

#include "driver.h"

struct Engine {
    pll_partition_t *partition;
    pll_operation_t *operations;
    unsigned *branches;
    int tips;
};

static int architecture(const char *instructions) {
    if (!strcmp(instructions, "AVX2")) return PLL_STAT(avx2_present) ? PLL_ATTRIB_ARCH_AVX2 : -1;
    if (!strcmp(instructions, "AVX")) return PLL_STAT(avx_present) ? PLL_ATTRIB_ARCH_AVX : -1;
    if (!strcmp(instructions, "SSE")) return PLL_STAT(sse3_present) ? PLL_ATTRIB_ARCH_SSE : -1;
    return PLL_ATTRIB_ARCH_CPU;
}

/* Returns the next row. */
static const double *set_matrix(pll_partition_t *partition, const double *row) {
    Matrix matrix = matrix_at(row, partition->states);
    pll_set_subst_params(partition, 0, matrix.rates);
    pll_set_frequencies(partition, 0, matrix.frequencies);
    return matrix.end;
}

Engine *create(int tips, int patterns, int states, const uint8_t *codes, const uint32_t *sets,
               const double *weights, const int *children, int categories, const double *matrix,
               const char *instructions, int compact_tips) {
    int attributes = architecture(instructions), branches = 2 * tips - 3;
    if (attributes < 0) return NULL;
    if (compact_tips) attributes |= PLL_ATTRIB_PATTERN_TIP;
    pll_partition_t *partition = pll_partition_create(tips, tips - 2, states, patterns, 1, branches,
                                                      categories, 0, attributes);
    if (!partition) return NULL;
    set_matrix(partition, matrix);
    pll_set_category_rates(partition, (double[]){1, 1, 1, 1});

    unsigned counts[patterns];
    for (int p = 0; p < patterns; p++) counts[p] = weights[p];
    pll_set_pattern_weights(partition, counts);
    for (int tip = 0; tip < tips; tip++)
        pll_set_tip_states(partition, tip, sets, (const char *) codes + tip * patterns);

    Engine *engine = malloc(sizeof(Engine));
    *engine = (Engine){partition, calloc(tips - 2, sizeof(pll_operation_t)),
                       calloc(branches, sizeof(unsigned)), tips};
    for (int i = 0; i < branches; i++) engine->branches[i] = i;
    for (int i = 0; i < tips - 2; i++) {
        int left = children[2 * i], right = children[2 * i + 1], none = PLL_SCALE_BUFFER_NONE;
        engine->operations[i] =
            (pll_operation_t){tips + i, none, left, left, none, right, right, none};
    }
    return engine;
}

void evaluate(Engine *engine, int count, const double *lengths, const double *category_rates,
              const double *matrices, double *log_likelihoods) {
    const unsigned model[4] = {0}, branches = 2 * engine->tips - 3, root = branches;
    const unsigned categories = engine->partition->rate_cats;
    for (int i = 0; i < count; i++, lengths += branches) {
        if (matrices) matrices = set_matrix(engine->partition, matrices);
        if (category_rates)
            pll_set_category_rates(engine->partition, category_rates + i * categories);
        pll_update_prob_matrices(engine->partition, model, engine->branches, lengths, branches);
        pll_update_partials(engine->partition, engine->operations, engine->tips - 2);
        log_likelihoods[i] = pll_compute_edge_loglikelihood(
            engine->partition, root, PLL_SCALE_BUFFER_NONE, 0, PLL_SCALE_BUFFER_NONE, 0, model,
            NULL);
    }
}

void destroy(Engine *engine) {
    pll_partition_destroy(engine->partition);
    free(engine->operations);
    free(engine->branches);
    free(engine);
}
