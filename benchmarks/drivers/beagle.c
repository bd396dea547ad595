#include <libhmsbeagle/beagle.h>

#include "driver.h"

struct Engine {
    int instance;
    BeagleOperation *operations;
    int *branches;
    int tips;
};

/* A compact tip holds bases and gaps only, so a tip with an ambiguity code needs partials. */
static void set_tip(int instance, int tip, int patterns, const uint8_t *states, int compact) {
    int codes[patterns];
    double partials[4 * patterns];
    for (int p = 0; p < patterns; p++) {
        codes[p] = states[p] == 15 ? 4 : __builtin_ctz(states[p]);
        compact &= states[p] == 15 || states[p] == 1 << codes[p];
        for (int base = 0; base < 4; base++) partials[4 * p + base] = states[p] >> base & 1;
    }
    if (compact) beagleSetTipStates(instance, tip, codes);
    else beagleSetTipPartials(instance, tip, partials);
}

/* The columns of a Hadamard matrix are eigenvectors of JC69, and the matrix is its own inverse. */
static void set_jc69(int instance, int categories) {
    const double share = 1. / categories;
    double vectors[16];
    for (int i = 0; i < 16; i++) vectors[i] = __builtin_parity(i / 4 & i % 4) ? -0.5 : 0.5;
    beagleSetEigenDecomposition(instance, 0, vectors, vectors,
                                (double[]){0, -4. / 3, -4. / 3, -4. / 3});
    beagleSetStateFrequencies(instance, 0, (double[]){0.25, 0.25, 0.25, 0.25});
    beagleSetCategoryRates(instance, (double[]){1, 1, 1, 1});
    beagleSetCategoryWeights(instance, 0, (double[]){share, share, share, share});
}

static void set_gtr(int instance, const Gtr *model) {
    beagleSetEigenDecomposition(instance, 0, model->eigenvectors, model->inverse,
                                model->eigenvalues);
    beagleSetStateFrequencies(instance, 0, model->frequencies);
    beagleSetCategoryRates(instance, model->category_rates);
}

Engine *create(int tips, int patterns, const uint8_t *states, const double *weights,
               const int *children, int categories, const char *instructions, int compact_tips) {
    long vector = !strcmp(instructions, "AVX")   ? BEAGLE_FLAG_VECTOR_AVX
                  : !strcmp(instructions, "SSE") ? BEAGLE_FLAG_VECTOR_SSE
                                                 : BEAGLE_FLAG_VECTOR_NONE;
    long required = vector | BEAGLE_FLAG_PRECISION_DOUBLE | BEAGLE_FLAG_PROCESSOR_CPU;
    int branches = 2 * tips - 3;
    BeagleInstanceDetails details;
    int instance = beagleCreateInstance(tips, branches + 1, compact_tips ? tips : 0, 4, patterns, 1,
                                        branches, categories, 0, NULL, 0,
                                        BEAGLE_FLAG_THREADING_NONE, required, &details);
    if (instance < 0) return NULL;
    set_jc69(instance, categories);
    beagleSetPatternWeights(instance, weights);
    for (int tip = 0; tip < tips; tip++)
        set_tip(instance, tip, patterns, states + tip * patterns, compact_tips);

    Engine *engine = malloc(sizeof(Engine));
    *engine = (Engine){instance, calloc(tips - 2, sizeof(BeagleOperation)),
                       calloc(branches, sizeof(int)), tips};
    for (int i = 0; i < branches; i++) engine->branches[i] = i;
    for (int i = 0; i < tips - 2; i++) {
        int left = children[2 * i], right = children[2 * i + 1];
        engine->operations[i] =
            (BeagleOperation){tips + i, BEAGLE_OP_NONE, BEAGLE_OP_NONE, left, left, right, right};
    }
    return engine;
}

void evaluate(Engine *engine, int count, const double *lengths, const Gtr *models,
              double *log_likelihoods) {
    const int zero = 0, none = BEAGLE_OP_NONE, branches = 2 * engine->tips - 3, root = branches;
    for (int i = 0; i < count; i++, lengths += branches) {
        if (models) set_gtr(engine->instance, models + i);
        beagleUpdateTransitionMatrices(engine->instance, 0, engine->branches, NULL, NULL, lengths,
                                       branches);
        beagleUpdatePartials(engine->instance, engine->operations, engine->tips - 2, none);
        beagleCalculateEdgeLogLikelihoods(engine->instance, &root, &zero, &zero, NULL, NULL, &zero,
                                          &zero, &none, 1, &log_likelihoods[i], NULL, NULL);
    }
}

void destroy(Engine *engine) {
    beagleFinalizeInstance(engine->instance);
    free(engine->operations);
    free(engine->branches);
    free(engine);
}
