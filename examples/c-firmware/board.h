/* What the server needs from the core that it runs on. A port is these functions and a main. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

/* The board's main calls this, and it never returns. The region is aligned to SC_ALIGN and
 * longer than SC_POOL. */
void server_run(uint8_t *region, uint32_t size);

/* Read and write the control area's word at `offset`, in one access that no cache hides. */
uint32_t board_load(uint32_t offset);
void board_store(uint32_t offset, uint32_t value);

/* Orders every earlier access before every later one, as the host sees them. */
void board_barrier(void);

/* Forget any cached copy of a buffer that the host has written, and write out one that it will
 * read. A buffer starts on a multiple of SC_ALIGN, and no other shares its last line. */
void board_invalidate(const void *buffer, uint32_t size);
void board_clean(const void *buffer, uint32_t size);

/* Wakes the host, whose flag says that it sleeps on its bell. */
void board_wake_host(void);

/* May rest until SC_FIRMWARE_BELL differs from `seen`, but for well under 250 ms. */
void board_idle(uint32_t seen);

/* Does the chores that cannot wait for idleness. Called between rounds of turns. */
void board_tend(void);

/* The firmware has given up, and told the host why. Never returns. */
void board_halt(void);

#endif
