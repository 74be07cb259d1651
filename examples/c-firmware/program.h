/* A program of one node between two wires: its table, its firing and its checkpoints.
 *
 * Sizes are in bytes, and buffers are aligned to 4. Tables and checkpoints lie in the region and
 * are not trusted. A function that can refuse returns 0 or an SC_REFUSAL.
 */
#ifndef PROGRAM_H
#define PROGRAM_H

#include <stdbool.h>

#include "fir.h"

/* The catalogue. */
enum atom { ATOM_LOOPBACK, ATOM_FIR, ATOM_COUNT };
extern const struct sc_catalogue_entry program_catalogue[ATOM_COUNT];

/* The atom works in the host's buffers. A wire holds only a firing's output that did not fit
 * there, or what a checkpoint brought. */
struct wire {
    uint32_t capacity;
    uint32_t start, end; /* of the contents, in `numbers` */
    int16_t numbers[2 * CONFIG_INTERPOLATION];
};

struct program {
    enum atom atom;
    uint32_t item;  /* the size of an item, on either wire */
    uint32_t emits; /* the size of one firing's output */
    uint32_t cost;  /* of one firing, in multiplications */
    uint32_t input; /* which wire is the input: 0 or 1 */
    struct wire wires[2];
    struct fir fir;
};

/* A buffer of whole items, and how much of it has been read or written. */
struct cursor {
    uint8_t *bytes;
    uint32_t size, used;
};

/* Builds `program` from a table. After a refusal it is fit only to be loaded again. */
uint32_t program_load(struct program *program, const uint8_t *table, uint32_t size);

/* Continues where `old` stopped: the same atom and format, perhaps with other parameters. */
uint32_t program_inherit(struct program *program, const struct program *old);

/* Runs for at most one turn, and returns how many samples clipped. */
uint32_t program_run(struct program *program, struct cursor *input, struct cursor *output);

/* Whether no more output can come without more input. */
bool program_is_drained(const struct program *program);

/* The most that a checkpoint takes. */
uint32_t program_checkpoint_size(const struct program *program);

/* Writes a checkpoint and returns its size, or 0 if it does not fit. */
uint32_t program_save(const struct program *program, uint8_t *room, uint32_t size);

/* Continues from a checkpoint that any firmware wrote. A refusal changes nothing. */
uint32_t program_restore(struct program *program, const uint8_t *checkpoint, uint32_t size);

#endif
