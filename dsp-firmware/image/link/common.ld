ENTRY(reset);

SECTIONS {
  .vectors : { KEEP(*(.vectors)) KEEP(*(.vectors.*)) } > CODE
  .resource_table : { KEEP(*(.resource_table)) } > RESOURCES
  .text : { *(.text .text.*) } > TEXT
  .rodata : ALIGN(4) { *(.rodata .rodata.*) } > TEXT

  /* First in its memory, so that an overflow meets the MPU and not our variables. */
  .stack (NOLOAD) : { . += STACK_SIZE; stack_top = .; } > DATA

  /* Every loader puts these in place and zeroes the rest, so start-up need not. */
  .data : ALIGN(8) { *(.data .data.*) } > VARIABLES
  .bss : ALIGN(8) { *(.bss .bss.*) } > VARIABLES

  /* What is left of each memory. The heaps' least size is part of fitting the board. */
  .local_heap (NOLOAD) : ALIGN(8) { local_heap = .; } > DATA
  .ddr_heap (NOLOAD) : ALIGN(8) { ddr_heap = .; } > DDR
  ASSERT(ORIGIN(DDR) + LENGTH(DDR) - ddr_heap >= 1M, "less than 1 MiB of DDR is left for programs")

  .sidecore 0 (INFO) : { KEEP(*(.sidecore)) }
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.*) }
}
