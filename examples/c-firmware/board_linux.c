/* The firmware as a Linux process: the region is its standard input, and bells are futexes. */
#define _DEFAULT_SOURCE

#include <linux/futex.h>
#include <linux/time_types.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "board.h"
#include "sidecore_protocol.h"

static uint32_t *words;

uint32_t board_load(uint32_t offset)
{
    return __atomic_load_n(&words[offset / 4], __ATOMIC_RELAXED);
}

void board_store(uint32_t offset, uint32_t value)
{
    __atomic_store_n(&words[offset / 4], value, __ATOMIC_RELAXED);
}

void board_barrier(void)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

/* The host's cores share one view of memory. */
void board_invalidate(const void *buffer, uint32_t size)
{
    (void)buffer;
    (void)size;
}

void board_clean(const void *buffer, uint32_t size)
{
    (void)buffer;
    (void)size;
}

void board_wake_host(void)
{
    syscall(SYS_futex, &words[SC_HOST_BELL / 4], FUTEX_WAKE, 1, NULL, NULL, 0);
}

void board_idle(uint32_t seen)
{
    /* The kernel's own type: a 32-bit system's C library may have a wider time_t. */
    const struct __kernel_old_timespec nap = {0, 100000000};
    board_store(SC_FIRMWARE_ASLEEP, 1);
    board_barrier();
    /* Rung already, woken, timed out or interrupted: the server looks again in each case. */
    syscall(SYS_futex, &words[SC_FIRMWARE_BELL / 4], FUTEX_WAIT, seen, &nap, NULL, 0);
    board_store(SC_FIRMWARE_ASLEEP, 0);
}

void board_tend(void)
{
}

void board_halt(void)
{
    exit(EXIT_FAILURE);
}

static int refuse(const char *reason)
{
    fprintf(stderr, "sidecore-c-firmware: %s. Only Sidecore can start this program.\n", reason);
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    /* In this order, so that a host that has just died is noticed too. */
    if (prctl(PR_SET_PDEATHSIG, (unsigned long)SIGKILL) != 0)
        return refuse("it cannot arrange to end with the host");
    char *end;
    if (argc != 2 || strtol(argv[1], &end, 10) != getppid() || *end)
        return refuse("the host is not running");

    /* A signal sent to the whole job asks the host to drain, which it needs us for. */
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    prctl(PR_SET_NAME, "sidecore-dsp");

    struct stat file;
    if (fstat(STDIN_FILENO, &file) != 0 || (uint64_t)file.st_size <= SC_POOL ||
        (uint64_t)file.st_size > UINT32_MAX)
        return refuse("standard input is no shared region");
    uint32_t size = (uint32_t)file.st_size;
    void *region = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, STDIN_FILENO, 0);
    if (region == MAP_FAILED)
        return refuse("standard input cannot be mapped");

    words = region;
    server_run(region, size);
    return EXIT_FAILURE;
}
