/* For TI's linker: the J721E's first C66x. No linker has read this file yet.
 *
 * Everything lies in the carve-out, below the shared region at 0xa6800000. L2 is left to the cache.
 */
--rom_model
--entry_point=_c_int00
--stack_size=0x4000
--heap_size=0

MEMORY
{
    TABLES : origin = 0xa6100000, length = 0x00001000
    DDR    : origin = 0xa6101000, length = 0x006ff000
}

SECTIONS
{
    .resource_table > 0xa6100000
    .sidecore       > TABLES

    /* The kernel starts this core only on a multiple of 1 KiB. */
    .text:_c_int00  > DDR, ALIGN(0x400)
    .text           > DDR
    .const          > DDR
    .switch         > DDR
    .cinit          > DDR
    .init_array     > DDR

    /* One register reaches all three, so they stay together. */
    GROUP
    {
        .neardata
        .rodata
        .bss
    } > DDR
    .data           > DDR
    .fardata        > DDR
    .far            > DDR
    .stack          > DDR
}
