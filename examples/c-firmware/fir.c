#include "fir.h"

#include <stdbool.h>
#include <string.h>

uint32_t fir_init(struct fir *fir, uint32_t components, uint32_t interpolation, uint32_t shift,
                  const volatile int16_t *taps, uint32_t count)
{
    if (count < 1 || count > FIR_MAX_TAPS || shift > FIR_MAX_SHIFT || interpolation < 1 ||
        interpolation > FIR_MAX_INTERPOLATION)
        return SC_REFUSAL_PARAMETERS;
    if (count > CONFIG_TAPS || interpolation > CONFIG_INTERPOLATION)
        return SC_REFUSAL_MEMORY;

    fir->components = components;
    fir->interpolation = interpolation;
    fir->shift = shift;
    fir->span = (count + interpolation - 1) / interpolation;
    fir->history = (fir->span - 1) * components;
    memset(fir->window, 0, fir->history * sizeof(int16_t));

    int16_t *next = fir->taps;
    for (uint32_t phase = 0; phase < interpolation; phase++) {
        for (uint32_t age = fir->span; age-- > 0; next++) {
            uint32_t index = age * interpolation + phase;
            *next = index < count ? taps[index] : 0;
            if (*next == INT16_MIN)
                return SC_REFUSAL_PARAMETERS;
        }
    }
    return 0;
}

/* Nearly all the time goes here, so this is what a port replaces with its core's intrinsics. */
static int64_t dot(const int16_t *taps, const int16_t *numbers, uint32_t count, size_t stride)
{
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (int32_t)taps[i] * numbers[i * stride];
    return sum;
}

/* sum / 2^shift, to nearest, ties to even. That rule is symmetric, so the magnitude is shifted:
 * C leaves the shift of a negative number to the compiler. */
static int64_t scale_down(int64_t sum, uint32_t shift)
{
    if (shift == 0)
        return sum;
    int64_t magnitude = sum < 0 ? -sum : sum;
    int64_t odd = (magnitude >> shift) & 1;
    magnitude = (magnitude + (INT64_C(1) << (shift - 1)) - 1 + odd) >> shift;
    return sum < 0 ? -magnitude : magnitude;
}

/* Writes one output sample, and returns whether any part of it clipped. */
static bool filter(const struct fir *fir, const int16_t *taps, const int16_t *oldest,
                   int16_t *output)
{
    bool clipped = false;
    for (uint32_t part = 0; part < fir->components; part++) {
        int64_t sum = dot(taps, oldest + part, fir->span, fir->components);
        int64_t exact = scale_down(sum, fir->shift);
        int64_t held = exact > INT16_MAX ? INT16_MAX : exact < INT16_MIN ? INT16_MIN : exact;
        output[part] = (int16_t)held;
        clipped = clipped || held != exact;
    }
    return clipped;
}

uint32_t fir_run(struct fir *fir, const int16_t *input, int16_t *output, uint32_t samples)
{
    uint32_t clipped = 0;
    while (samples > 0) {
        uint32_t tile = samples < FIR_TILE ? samples : FIR_TILE;
        uint32_t numbers = tile * fir->components;
        memcpy(fir->window + fir->history, input, numbers * sizeof(int16_t));
        for (uint32_t at = 0; at < numbers; at += fir->components) {
            for (uint32_t phase = 0; phase < fir->interpolation; phase++) {
                clipped += filter(fir, fir->taps + phase * fir->span, fir->window + at, output);
                output += fir->components;
            }
        }
        memmove(fir->window, fir->window + numbers, fir->history * sizeof(int16_t));
        input += numbers;
        samples -= tile;
    }
    return clipped;
}

void fir_set_history(struct fir *fir, const int16_t *past, uint32_t count)
{
    uint32_t known = count < fir->history ? count : fir->history;
    uint32_t unknown = fir->history - known;
    memset(fir->window, 0, unknown * sizeof(int16_t));
    memcpy(fir->window + unknown, past + (count - known), known * sizeof(int16_t));
}
