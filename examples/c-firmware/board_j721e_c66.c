/* BeagleBone AI-64: the J721E's first C66x, with no operating system and no interrupts.
 *
 * This file has only had its syntax checked, by gcc. TI's compiler has not seen it, and it has not
 * run. UNCONFIRMED marks what was not checked against a source; README.md lists the sources.
 */
#include "board.h"
#include "sidecore_protocol.h"

#ifdef __TI_COMPILER_VERSION__
#include <c6x.h>
#else
void _mfence(void);
#endif

/* j721e_c66.cmd fills the carve-out up to the region.
 * UNCONFIRMED: that the core finds DDR and the mailbox at the host's addresses, with its address
 * translator as reset leaves it. */
#define CARVE_OUT 0xa6100000u
#define CARVE_OUT_SIZE 0x00f00000u
#define REGION 0xa6800000u
#define REGION_SIZE 0x00800000u

#define MAILBOX 0x31f83000u
#define MAILBOX_MESSAGE(fifo) (MAILBOX + 0x40u + 4u * (fifo))
#define MAILBOX_FULL(fifo) (MAILBOX + 0x80u + 4u * (fifo))
#define MAILBOX_COUNT(fifo) (MAILBOX + 0xc0u + 4u * (fifo))
#define INCOMING 1u
#define OUTGOING 0u

#define PING 0xffffff03u
#define PONG 0xffffff04u
/* UNCONFIRMED: that kernels use this handshake with a C66x, as TI's do with an M4F. */
#define SHUT_DOWN 0xffffff14u
#define SHUTTING_DOWN 0xffffff15u

#define L2CFG 0x01840000u
#define L1PCFG 0x01840020u
#define L1DCFG 0x01840040u
#define LARGEST_CACHE 7u
/* Each block operation has a register for the address, and after it one for the count of words.
 * UNCONFIRMED: that these act on L1D too, and that no erratum of this SoC asks for more. */
#define L2_CLEAN_AND_INVALIDATE 0x01844010u
#define L2_INVALIDATE 0x01844018u
#define LONGEST_BLOCK 0x20000u /* bytes: the count has 16 bits */
/* One attribute register rules 16 MiB. */
#define MAR(address) (0x01848000u + 4u * ((address) >> 24))
#define CACHED_WITHOUT_PREFETCH 1u

SC_CHECK(region_ends_the_carve_out, REGION + REGION_SIZE == CARVE_OUT + CARVE_OUT_SIZE);
SC_CHECK(one_mar_rules_the_carve_out, MAR(CARVE_OUT) == MAR(CARVE_OUT + CARVE_OUT_SIZE - 1));

/* The kernel demands a table, but it may be empty: version 1, no entries, and two zeros. */
__attribute__((section(".resource_table"), retain, used))
const uint32_t resource_table[4] = {1, 0, 0, 0};

__attribute__((section(SC_LABEL_SECTION), retain, used))
const struct sc_label label = {
    .magic = SC_MAGIC,
    .version = SC_VERSION,
    .name = "j721e-c66",
    .soc = "ti,j721e",
    .core = "4d80800000.dsp",
    .carve_out = {CARVE_OUT, CARVE_OUT_SIZE},
    .region = {REGION, REGION_SIZE},
};

static volatile uint32_t *word(uint32_t address)
{
    return (volatile uint32_t *)(uintptr_t)address;
}

/* UNCONFIRMED: that one MFENCE waits until a write-back has reached DDR. */
void board_barrier(void)
{
    _mfence();
}

/* Applies a block operation to every line that holds part of the range, and waits for it. */
static void maintain(uint32_t operation, uint32_t address, uint32_t size)
{
    uint32_t end = (address + size + SC_ALIGN - 1) / SC_ALIGN * SC_ALIGN;
    board_barrier();
    for (uint32_t at = address / SC_ALIGN * SC_ALIGN; at < end; at += LONGEST_BLOCK) {
        *word(operation) = at;
        *word(operation + 4) = (end - at < LONGEST_BLOCK ? end - at : LONGEST_BLOCK) / 4;
        while (*word(operation + 4) != 0) {
        }
    }
    board_barrier();
}

void board_invalidate(const void *buffer, uint32_t size)
{
    maintain(L2_INVALIDATE, (uint32_t)(uintptr_t)buffer, size);
}

void board_clean(const void *buffer, uint32_t size)
{
    maintain(L2_CLEAN_AND_INVALIDATE, (uint32_t)(uintptr_t)buffer, size);
}

/* The control area shares its attribute register with the code, the taps and the pool, so it
 * cannot be left uncached. Instead each load misses, and each store is written out at once. That
 * undoes none of the host's stores, because each line has one writer. */
uint32_t board_load(uint32_t offset)
{
    maintain(L2_INVALIDATE, REGION + offset, 4);
    return *word(REGION + offset);
}

void board_store(uint32_t offset, uint32_t value)
{
    *word(REGION + offset) = value;
    maintain(L2_CLEAN_AND_INVALIDATE, REGION + offset, 4);
}

/* The host polls. */
void board_wake_host(void)
{
}

/* Each look is a read of DDR, which the host has a better use for. */
void board_idle(uint32_t seen)
{
    for (int look = 0; look < 64 && board_load(SC_FIRMWARE_BELL) == seen; look++) {
        for (volatile int pause = 0; pause < 64; pause++) {
        }
    }
}

/* Takes one message from the kernel, if there is one. */
void board_tend(void)
{
    if (*word(MAILBOX_COUNT(INCOMING)) == 0)
        return;
    uint32_t message = *word(MAILBOX_MESSAGE(INCOMING));
    if (message == PING && *word(MAILBOX_FULL(OUTGOING)) == 0)
        *word(MAILBOX_MESSAGE(OUTGOING)) = PONG;
    if (message == SHUT_DOWN) {
        while (*word(MAILBOX_FULL(OUTGOING)) != 0) {
        }
        *word(MAILBOX_MESSAGE(OUTGOING)) = SHUTTING_DOWN;
        board_barrier();
        for (;;)
            __asm(" IDLE");
    }
}

/* Without an answer to its request, the kernel cannot stop the core. */
void board_halt(void)
{
    for (;;)
        board_tend();
}

/* Reading a setting back waits until it applies. */
static void configure(uint32_t address, uint32_t value)
{
    *word(address) = value;
    (void)*word(address);
}

/* TI's _c_int00 arrives here, with a stack and with the variables initialised. */
int main(void)
{
    configure(L1PCFG, LARGEST_CACHE);
    configure(L1DCFG, LARGEST_CACHE);
    configure(L2CFG, *word(L2CFG) | LARGEST_CACHE);
    configure(MAR(CARVE_OUT), CACHED_WITHOUT_PREFETCH);
    server_run((uint8_t *)(uintptr_t)REGION, REGION_SIZE);
    return 0;
}
