/* Sidecore's protocol, which docs/protocol.md explains. Generated, so do not edit:
 *
 *   cargo run -q -p sidecore-ipc --example c_header > examples/c-firmware/sidecore_protocol.h
 */
#ifndef SIDECORE_PROTOCOL_H
#define SIDECORE_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

#if defined(__BIG_ENDIAN__) || (defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
#error "the shared region is little-endian, and so must both sides be"
#endif

/* C99 has no static assertion, but it rejects an array of negative size. */
#define SC_CHECK(name, holds) typedef char sc_check_##name[(holds) ? 1 : -1]
#define SC_CHECK_SIZE(type, size) SC_CHECK(size_of_##type, sizeof(struct type) == (size))
#define SC_CHECK_OFFSET(type, field, offset) \
    SC_CHECK(type##_##field, offsetof(struct type, field) == (offset))

/* Offsets in the region, in bytes. */
#define SC_IDENTITY 0x0u
#define SC_FEATURES 0x20u
#define SC_HEARTBEAT 0x80u
#define SC_HOST_BELL 0x84u
#define SC_FIRMWARE_ASLEEP 0x88u
#define SC_FAULTED 0x8cu
#define SC_FIRMWARE_BELL 0x100u
#define SC_HOST_ASLEEP 0x104u
#define SC_CHANNELS_USED 0x108u
#define SC_WANTED_ISA 0x110u
#define SC_SPINS 0x130u
#define SC_FAULT_TEXT 0x200u
#define SC_CATALOGUE 0x400u
#define SC_CHANNELS 0x2000u
#define SC_POOL 0x40000u

/* Offsets in a channel, which starts at SC_CHANNELS + index * SC_CHANNEL_SIZE. */
#define SC_COMMAND_HEAD 0x0u
#define SC_REPLY_TAIL 0x4u
#define SC_REPLY_HEAD 0x80u
#define SC_COMMAND_TAIL 0x84u
#define SC_PROGRESS 0x88u
#define SC_COMMAND_SLOTS 0x100u
#define SC_REPLY_SLOTS 0x500u
#define SC_CHANNEL_SIZE 0x900u

/* Sizes and limits. */
#define SC_ALIGN 128u
#define SC_FAULT_TEXT_SIZE 256u
#define SC_MAX_ATOMS 224u
#define SC_MAX_CHANNELS 64u
#define SC_RING_SLOTS 32u

/* At SC_IDENTITY. Text is padded with zeros, and has none if it fills its field. */
#define SC_MAGIC 0x52434453u
#define SC_VERSION 1u
struct sc_identity {
    uint32_t magic;
    uint32_t version;
    uint32_t channels;
    uint32_t atoms;
    char isa[16];
};
SC_CHECK_SIZE(sc_identity, 32);
SC_CHECK_OFFSET(sc_identity, magic, 0);
SC_CHECK_OFFSET(sc_identity, version, 4);
SC_CHECK_OFFSET(sc_identity, channels, 8);
SC_CHECK_OFFSET(sc_identity, atoms, 12);
SC_CHECK_OFFSET(sc_identity, isa, 16);

/* At SC_CATALOGUE, one for each atom. */
struct sc_catalogue_entry {
    char name[32];
};
SC_CHECK_SIZE(sc_catalogue_entry, 32);
SC_CHECK_OFFSET(sc_catalogue_entry, name, 0);

/* A command, or its reply. */
struct sc_descriptor {
    uint32_t offset;
    uint32_t length;
    uint32_t sequence;
    uint16_t kind;
    uint16_t flags;
    uint32_t status;
    uint32_t clipped;
    uint32_t work;
    uint32_t checkpoint;
};
SC_CHECK_SIZE(sc_descriptor, 32);
SC_CHECK_OFFSET(sc_descriptor, offset, 0);
SC_CHECK_OFFSET(sc_descriptor, length, 4);
SC_CHECK_OFFSET(sc_descriptor, sequence, 8);
SC_CHECK_OFFSET(sc_descriptor, kind, 12);
SC_CHECK_OFFSET(sc_descriptor, flags, 14);
SC_CHECK_OFFSET(sc_descriptor, status, 16);
SC_CHECK_OFFSET(sc_descriptor, clipped, 20);
SC_CHECK_OFFSET(sc_descriptor, work, 24);
SC_CHECK_OFFSET(sc_descriptor, checkpoint, 28);

/* A descriptor's kind. */
#define SC_KIND_LOAD 1u
#define SC_KIND_DATA 2u
#define SC_KIND_SPACE 3u
#define SC_KIND_CLOSE 4u
#define SC_KIND_SAVE 5u
#define SC_KIND_RESTORE 6u
#define SC_KIND_DESCRIBE 7u
#define SC_KIND_METER 8u
#define SC_KIND_TAP 12u

/* A descriptor's flags. */
#define SC_KEEP_STATE 0x1u

/* A reply's status, unless it is 0. */
#define SC_REFUSAL_MALFORMED 1u
#define SC_REFUSAL_UNKNOWN_ATOM 2u
#define SC_REFUSAL_PARAMETERS 3u
#define SC_REFUSAL_WIRING 4u
#define SC_REFUSAL_MEMORY 5u
#define SC_REFUSAL_UNSUPPORTED 6u
#define SC_REFUSAL_STATE 7u
#define SC_REFUSAL_ENDLESS 8u

/* What one item on a wire is. */
#define SC_FORMAT_REAL16 1u
#define SC_FORMAT_COMPLEX16 2u
#define SC_FORMAT_REAL32 3u
#define SC_FORMAT_COMPLEX32 4u
#define SC_FORMAT_BYTE 5u
#define SC_FORMAT_REAL_BLOCK 6u
#define SC_FORMAT_COMPLEX_BLOCK 7u

/* A program table starts with this. */
struct sc_header {
    uint16_t wires;
    uint16_t nodes;
    uint16_t input;
    uint16_t output;
};
SC_CHECK_SIZE(sc_header, 8);
SC_CHECK_OFFSET(sc_header, wires, 0);
SC_CHECK_OFFSET(sc_header, nodes, 2);
SC_CHECK_OFFSET(sc_header, input, 4);
SC_CHECK_OFFSET(sc_header, output, 6);

/* Its wires follow. */
struct sc_wire {
    uint16_t format;
    int16_t exponent;
    uint32_t capacity;
};
SC_CHECK_SIZE(sc_wire, 8);
SC_CHECK_OFFSET(sc_wire, format, 0);
SC_CHECK_OFFSET(sc_wire, exponent, 2);
SC_CHECK_OFFSET(sc_wire, capacity, 4);

/* Then each node, and its parameters padded to a multiple of 4 bytes. */
#define SC_MAX_PORTS 4u
#define SC_NO_WIRE 0xffffu
struct sc_node {
    uint32_t atom;
    uint16_t machine;
    uint16_t state;
    uint16_t inputs[4];
    uint16_t outputs[4];
    uint32_t parameters;
};
SC_CHECK_SIZE(sc_node, 28);
SC_CHECK_OFFSET(sc_node, atom, 0);
SC_CHECK_OFFSET(sc_node, machine, 4);
SC_CHECK_OFFSET(sc_node, state, 6);
SC_CHECK_OFFSET(sc_node, inputs, 8);
SC_CHECK_OFFSET(sc_node, outputs, 16);
SC_CHECK_OFFSET(sc_node, parameters, 24);

/* The atom whose parameter is one uint32_t: a format. */
#define SC_ATOM_LOOPBACK "loopback"

/* The atom whose parameters are these, then int16_t taps. */
#define SC_ATOM_FIR "fir"
struct sc_fir {
    uint32_t format;
    uint32_t interpolation;
    uint32_t shift;
};
SC_CHECK_SIZE(sc_fir, 12);
SC_CHECK_OFFSET(sc_fir, format, 0);
SC_CHECK_OFFSET(sc_fir, interpolation, 4);
SC_CHECK_OFFSET(sc_fir, shift, 8);

/* A range of physical addresses. */
struct sc_span {
    uint32_t start;
    uint32_t size;
};
SC_CHECK_SIZE(sc_span, 8);
SC_CHECK_OFFSET(sc_span, start, 0);
SC_CHECK_OFFSET(sc_span, size, 4);

/* What a bare-metal image says about itself, and the ELF section that holds it. */
#define SC_LABEL_SECTION ".sidecore"
struct sc_label {
    uint32_t magic;
    uint32_t version;
    char name[32];
    char soc[32];
    char core[32];
    struct sc_span carve_out;
    struct sc_span region;
};
SC_CHECK_SIZE(sc_label, 120);
SC_CHECK_OFFSET(sc_label, magic, 0);
SC_CHECK_OFFSET(sc_label, version, 4);
SC_CHECK_OFFSET(sc_label, name, 8);
SC_CHECK_OFFSET(sc_label, soc, 40);
SC_CHECK_OFFSET(sc_label, core, 72);
SC_CHECK_OFFSET(sc_label, carve_out, 104);
SC_CHECK_OFFSET(sc_label, region, 112);

#endif
