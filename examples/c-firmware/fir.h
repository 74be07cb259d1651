/* The interpolating FIR filter.
 *
 * - Format: samples are int16_t, real or in I/Q pairs. A tap is an int16_t over 2^shift.
 * - Accumulation: exact. 2^15 products of under 2^30 each stay under 2^45.
 * - Rounding: once, to nearest, ties to even.
 * - Overflow: outputs saturate, and each sample that did is counted once.
 */
#ifndef FIR_H
#define FIR_H

#include "config.h"

/* The protocol's limits. */
#define FIR_MAX_TAPS 32768u
#define FIR_MAX_INTERPOLATION 4096u
#define FIR_MAX_SHIFT 46u

/* Samples filtered between two moves of the history. */
#define FIR_TILE 1024u

struct fir {
    uint32_t components; /* numbers in a sample: 1 or 2 */
    uint32_t interpolation;
    uint32_t shift;
    uint32_t span;    /* taps in each phase */
    uint32_t history; /* numbers remembered: span - 1 samples */
    /* Phase by phase, the oldest sample's tap first. Padding adds at most one to a phase. */
    int16_t taps[CONFIG_TAPS + CONFIG_INTERPOLATION];
    /* The history, oldest first, then room for one tile. */
    int16_t window[2 * (CONFIG_TAPS + FIR_TILE)];
};

/* Sets up a filter with a history of zeros, and returns 0 or a refusal. Each tap is read once. */
uint32_t fir_init(struct fir *fir, uint32_t components, uint32_t interpolation, uint32_t shift,
                  const volatile int16_t *taps, uint32_t count);

/* Filters `samples` samples into `interpolation` times as many, and returns how many clipped. */
uint32_t fir_run(struct fir *fir, const int16_t *input, int16_t *output, uint32_t samples);

/* Takes the newest of `count` numbers as the history, with zeros before them if they are few. */
void fir_set_history(struct fir *fir, const int16_t *past, uint32_t count);

#endif
