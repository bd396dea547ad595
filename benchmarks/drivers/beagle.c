#include <libhmsbeagle/beagle.h>

#include "driver.h"

struct Engine {
    int instance;
    BeagleOperation *operations;
    int *branches;
    int tips, states, categories;
    int scaler; /* the buffer that sums the logs of the nodes' factors, or BEAGLE_OP_NONE */
};

/* A compact tip holds states and gaps only, so a tip with an ambiguity code needs partials. */
static void set_tip(int instance, int tip, int patterns, int states, const uint8_t *codes,
                    const uint32_t *sets, int compact) {
    int numbers[patterns];
    double *partials = malloc(states * patterns * sizeof(double));
    for (int p = 0; p < patterns; p++) {
        uint32_t set = sets[codes[p]];
        int size = __builtin_popcount(set);
        numbers[p] = size == states ? states : __builtin_ctz(set);
        compact &= size == states || size == 1;
        for (int state = 0; state < states; state++) partials[states * p + state] = set >> state & 1;
    }
    if (compact) beagleSetTipStates(instance, tip, numbers);
    else beagleSetTipPartials(instance, tip, partials);
    free(partials);
}

/* Returns the next row. */
static const double *set_matrix(int instance, int states, const double *row) {
    Matrix matrix = matrix_at(row, states);
    beagleSetEigenDecomposition(instance, 0, matrix.eigenvectors, matrix.inverse,
                                matrix.eigenvalues);
    beagleSetStateFrequencies(instance, 0, matrix.frequencies);
    return matrix.end;
}

/* `instructions` may also be "single", for its only kernel in single precision. */
Engine *create(int tips, int patterns, int states, const uint8_t *codes, const uint32_t *sets,
               const double *weights, const int *children, int categories, const double *matrix,
               const char *instructions, int compact_tips) {
    const int is_single = !strcmp(instructions, "single"), none = BEAGLE_OP_NONE;
    long vector = !strcmp(instructions, "AVX")   ? BEAGLE_FLAG_VECTOR_AVX
                  : !strcmp(instructions, "SSE") ? BEAGLE_FLAG_VECTOR_SSE
                                                 : BEAGLE_FLAG_VECTOR_NONE;
    long precision = is_single ? BEAGLE_FLAG_PRECISION_SINGLE : BEAGLE_FLAG_PRECISION_DOUBLE;
    long required = vector | precision | BEAGLE_FLAG_PROCESSOR_CPU;
    int branches = 2 * tips - 3, scalers = is_single ? tips - 1 : 0;
    BeagleInstanceDetails details;
    int instance = beagleCreateInstance(tips, branches + 1, compact_tips ? tips : 0, states,
                                        patterns, 1, branches, categories, scalers, NULL, 0,
                                        BEAGLE_FLAG_THREADING_NONE, required, &details);
    if (instance < 0) return NULL;
    const double share = 1. / categories;
    set_matrix(instance, states, matrix);
    beagleSetCategoryRates(instance, (double[]){1, 1, 1, 1});
    beagleSetCategoryWeights(instance, 0, (double[]){share, share, share, share});
    beagleSetPatternWeights(instance, weights);
    for (int tip = 0; tip < tips; tip++)
        set_tip(instance, tip, patterns, states, codes + tip * patterns, sets, compact_tips);

    Engine *engine = malloc(sizeof(Engine));
    *engine = (Engine){instance, calloc(tips - 2, sizeof(BeagleOperation)),
                       calloc(branches, sizeof(int)), tips, states, categories,
                       is_single ? scalers - 1 : none};
    for (int i = 0; i < branches; i++) engine->branches[i] = i;
    for (int i = 0; i < tips - 2; i++) {
        int left = children[2 * i], right = children[2 * i + 1];
        engine->operations[i] =
            (BeagleOperation){tips + i, is_single ? i : none, none, left, left, right, right};
    }
    return engine;
}

void evaluate(Engine *engine, int count, const double *lengths, const double *category_rates,
              const double *matrices, double *log_likelihoods) {
    const int zero = 0, instance = engine->instance, scaler = engine->scaler;
    const int branches = 2 * engine->tips - 3, root = branches;
    for (int i = 0; i < count; i++, lengths += branches) {
        if (matrices) matrices = set_matrix(instance, engine->states, matrices);
        if (category_rates)
            beagleSetCategoryRates(instance, category_rates + i * engine->categories);
        if (scaler != BEAGLE_OP_NONE) beagleResetScaleFactors(instance, scaler);
        beagleUpdateTransitionMatrices(instance, 0, engine->branches, NULL, NULL, lengths, branches);
        beagleUpdatePartials(instance, engine->operations, engine->tips - 2, scaler);
        beagleCalculateEdgeLogLikelihoods(instance, &root, &zero, &zero, NULL, NULL, &zero, &zero,
                                          &scaler, 1, &log_likelihoods[i], NULL, NULL);
    }
}

void destroy(Engine *engine) {
    beagleFinalizeInstance(engine->instance);
    free(engine->operations);
    free(engine->branches);
    free(engine);
}
