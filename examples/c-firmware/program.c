#include "program.h"

#include <string.h>

/* What rounding, saturating and storing one number is worth, in multiplications. */
#define OUTPUT_COST 8u

/* A checkpoint's parts: the node's state, then the two wires' contents. */
#define PARTS 3

const struct sc_catalogue_entry program_catalogue[ATOM_COUNT] = {
    [ATOM_LOOPBACK] = {SC_ATOM_LOOPBACK},
    [ATOM_FIR] = {SC_ATOM_FIR},
};

struct slice {
    const void *start;
    uint32_t size;
};

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* It cannot overflow: every size is at most a buffer's, which is at least SC_POOL under 2^32. */
static uint32_t padded(uint32_t size)
{
    return (size + 3) / 4 * 4;
}

/* Takes `size` bytes and their padding off the front of `rest`. False if it is too short. */
static bool split(struct slice *rest, uint32_t size, struct slice *front)
{
    if (size > rest->size || padded(size) > rest->size)
        return false;
    *front = (struct slice){rest->start, size};
    rest->start = (const uint8_t *)rest->start + padded(size);
    rest->size -= padded(size);
    return true;
}

/* Copies a record off the front of `rest`. The reads are volatile, or the compiler could drop
 * the copy and look at the region again after a check. */
static bool take(struct slice *rest, void *record, uint32_t size)
{
    struct slice front;
    if (!split(rest, size, &front))
        return false;
    for (uint32_t i = 0; i < size; i++)
        ((uint8_t *)record)[i] = ((const volatile uint8_t *)front.start)[i];
    return true;
}

/* The size of an item, or 0 if there is no such format. */
static uint32_t item_size(uint32_t format)
{
    return format == SC_FORMAT_REAL16 ? 2 : format == SC_FORMAT_COMPLEX16 ? 4 : 0;
}

static struct slice contents(const struct wire *wire)
{
    return (struct slice){wire->numbers + wire->start, (wire->end - wire->start) * 2};
}

/* Atoms. A new one is an entry of the catalogue, and a case in each of these four functions. */

static uint32_t atom_build(struct program *program, struct slice parameters)
{
    if (program->atom == ATOM_LOOPBACK) {
        uint32_t format;
        if (!take(&parameters, &format, sizeof format) || parameters.size > 0 || !item_size(format))
            return SC_REFUSAL_PARAMETERS;
        program->item = program->emits = item_size(format);
        program->cost = 1;
        return 0;
    }

    struct sc_fir fixed;
    if (!take(&parameters, &fixed, sizeof fixed) || parameters.size % 2 || !item_size(fixed.format))
        return SC_REFUSAL_PARAMETERS;
    program->item = item_size(fixed.format);
    uint32_t refusal = fir_init(&program->fir, program->item / 2, fixed.interpolation, fixed.shift,
                                parameters.start, parameters.size / 2);
    if (refusal)
        return refusal;
    program->emits = program->item * fixed.interpolation;
    program->cost = program->emits / 2 * (program->fir.span + OUTPUT_COST);
    return 0;
}

/* Returns how many samples clipped. */
static uint32_t atom_fire(struct program *program, const void *input, void *output, uint32_t times)
{
    if (program->atom == ATOM_FIR)
        return fir_run(&program->fir, input, output, times);
    memcpy(output, input, times * program->item);
    return 0;
}

static struct slice atom_state(const struct program *program)
{
    uint32_t numbers = program->atom == ATOM_FIR ? program->fir.history : 0;
    return (struct slice){program->fir.window, numbers * 2};
}

/* False, with nothing changed, if this atom can have no such state. */
static bool atom_restore(struct program *program, struct slice state)
{
    if (program->atom == ATOM_FIR) {
        if (state.size % 2)
            return false;
        fir_set_history(&program->fir, state.start, state.size / 2);
    }
    return true;
}

/* Loading. */

/* Copies out the wire at `index` of a table's `wires`. */
static uint32_t find_wire(struct slice wires, uint32_t index, struct sc_wire *wire)
{
    struct slice before;
    if (!split(&wires, index * (uint32_t)sizeof *wire, &before) ||
        !take(&wires, wire, sizeof *wire))
        return SC_REFUSAL_WIRING;
    return item_size(wire->format) && wire->exponent == 0 ? 0 : SC_REFUSAL_UNSUPPORTED;
}

static bool uses_only(const uint16_t ports[SC_MAX_PORTS], uint16_t wire)
{
    for (uint32_t port = 1; port < SC_MAX_PORTS; port++) {
        if (ports[port] != SC_NO_WIRE)
            return false;
    }
    return ports[0] == wire;
}

/* Empties a wire, and gives it the capacity asked for, or that of one firing. False if too much. */
static bool size_wire(struct wire *wire, struct sc_wire asked, uint32_t firing)
{
    uint32_t item = item_size(asked.format);
    if (asked.capacity > sizeof wire->numbers / item)
        return false;
    wire->capacity = padded(asked.capacity * item > firing ? asked.capacity * item : firing);
    wire->start = wire->end = 0;
    return wire->capacity <= sizeof wire->numbers;
}

uint32_t program_load(struct program *program, const uint8_t *table, uint32_t size)
{
    struct slice rest = {table, size}, wires, parameters;
    struct sc_header header;
    struct sc_wire input, output;
    struct sc_node node;
    uint32_t refusal;

    if (!take(&rest, &header, sizeof header) ||
        !split(&rest, header.wires * (uint32_t)sizeof(struct sc_wire), &wires))
        return SC_REFUSAL_MALFORMED;
    if ((refusal = find_wire(wires, header.input, &input)) != 0 ||
        (refusal = find_wire(wires, header.output, &output)) != 0)
        return refusal;
    if (header.input == header.output)
        return SC_REFUSAL_WIRING;
    if (header.nodes != 1)
        return SC_REFUSAL_UNSUPPORTED;

    if (!take(&rest, &node, sizeof node) || !split(&rest, node.parameters, &parameters))
        return SC_REFUSAL_MALFORMED;
    if (node.atom >= ATOM_COUNT)
        return SC_REFUSAL_UNKNOWN_ATOM;
    program->atom = (enum atom)node.atom;
    if ((refusal = atom_build(program, parameters)) != 0)
        return refusal;
    if (!uses_only(node.inputs, header.input) || item_size(input.format) != program->item ||
        !uses_only(node.outputs, header.output) || item_size(output.format) != program->item)
        return SC_REFUSAL_WIRING;
    if (node.state != 0)
        return SC_REFUSAL_UNSUPPORTED;
    if (rest.size > 0)
        return SC_REFUSAL_MALFORMED;
    if (header.wires != 2)
        return SC_REFUSAL_WIRING;

    /* Both indices are under 2: each named one of the two wires. */
    program->input = header.input;
    if (!size_wire(&program->wires[header.input], input, program->item) ||
        !size_wire(&program->wires[header.output], output, program->emits))
        return SC_REFUSAL_MEMORY;
    return 0;
}

/* Running. */

static void drain(struct wire *wire, struct cursor *output)
{
    struct slice held = contents(wire);
    uint32_t size = least(held.size, output->size - output->used);
    memcpy(output->bytes + output->used, held.start, size);
    output->used += size;
    wire->start += size / 2;
}

uint32_t program_run(struct program *program, struct cursor *input, struct cursor *output)
{
    struct wire *before = &program->wires[program->input];
    struct wire *after = &program->wires[1 - program->input];
    uint32_t allowed = program->cost < CONFIG_TURN ? CONFIG_TURN / program->cost : 1;
    uint32_t clipped = 0;

    for (;;) {
        /* After this, either the wire is empty or there is no room. */
        drain(after, output);
        uint32_t room = output->size - output->used;

        struct slice source = contents(before);
        bool from_wire = source.size > 0;
        if (!from_wire)
            source = (struct slice){input->bytes + input->used, input->size - input->used};
        uint32_t times = least(allowed, source.size / program->item);
        if (times == 0 || room == 0)
            return clipped;

        if (room >= program->emits) {
            times = least(times, room / program->emits);
            clipped += atom_fire(program, source.start, output->bytes + output->used, times);
            output->used += times * program->emits;
        } else {
            times = 1;
            clipped += atom_fire(program, source.start, after->numbers, times);
            after->start = 0;
            after->end = program->emits / 2;
        }
        if (from_wire)
            before->start += times * program->item / 2;
        else
            input->used += times * program->item;
        allowed -= times;
    }
}

bool program_is_drained(const struct program *program)
{
    return contents(&program->wires[0]).size == 0 && contents(&program->wires[1]).size == 0;
}

/* Moving state: to a successor, or through a checkpoint. */

static void get_parts(const struct program *program, struct slice parts[PARTS])
{
    parts[0] = atom_state(program);
    parts[1] = contents(&program->wires[0]);
    parts[2] = contents(&program->wires[1]);
}

static uint32_t set_parts(struct program *program, const struct slice parts[PARTS])
{
    for (int i = 0; i < 2; i++) {
        if (parts[1 + i].size % program->item || parts[1 + i].size > program->wires[i].capacity)
            return SC_REFUSAL_STATE;
    }
    if (!atom_restore(program, parts[0]))
        return SC_REFUSAL_STATE;
    for (int i = 0; i < 2; i++) {
        struct wire *wire = &program->wires[i];
        memcpy(wire->numbers, parts[1 + i].start, parts[1 + i].size);
        wire->start = 0;
        wire->end = parts[1 + i].size / 2;
    }
    return 0;
}

uint32_t program_inherit(struct program *program, const struct program *old)
{
    struct slice parts[PARTS];
    if (program->atom != old->atom || program->item != old->item)
        return SC_REFUSAL_STATE;
    get_parts(old, parts);
    return set_parts(program, parts);
}

/* What a part takes in a checkpoint, with its length and its padding. */
static uint32_t stored(uint32_t size)
{
    return 4 + padded(size);
}

uint32_t program_checkpoint_size(const struct program *program)
{
    return stored(atom_state(program).size) + stored(program->wires[0].capacity) +
           stored(program->wires[1].capacity);
}

uint32_t program_save(const struct program *program, uint8_t *room, uint32_t size)
{
    struct slice parts[PARTS];
    uint32_t total = 0;
    get_parts(program, parts);
    for (int i = 0; i < PARTS; i++)
        total += stored(parts[i].size);
    if (total > size)
        return 0;

    memset(room, 0, total);
    for (int i = 0; i < PARTS; i++) {
        memcpy(room, &parts[i].size, 4);
        memcpy(room + 4, parts[i].start, parts[i].size);
        room += stored(parts[i].size);
    }
    return total;
}

uint32_t program_restore(struct program *program, const uint8_t *checkpoint, uint32_t size)
{
    struct slice rest = {checkpoint, size}, parts[PARTS];
    for (int i = 0; i < PARTS; i++) {
        uint32_t length;
        if (!take(&rest, &length, sizeof length) || !split(&rest, length, &parts[i]))
            return SC_REFUSAL_STATE;
    }
    return rest.size > 0 ? SC_REFUSAL_STATE : set_parts(program, parts);
}
