ENTRY(reset);

SECTIONS {
  /* A power of two, so that the R5F's MPU can keep just this much of its memory read-only. */
  .vectors : { KEEP(*(.vectors)) KEEP(*(.vectors.*)) . = ALIGN(512); } > CODE
  ASSERT(SIZEOF(.vectors) == 512, "start-up has outgrown the memory that the MPU protects")
  .resource_table : { KEEP(*(.resource_table)) } > RESOURCES
  /* With the channel estimate's table, which is read only once in a frame. */
  .text : { *(.text .text.*) *(.rodata.*4wifi2rx6smooth*) } > TEXT

  /* The statics of the modules `wifi::rx` and `fec`, which a receiver reads for every symbol. */
  .tables : ALIGN(4) { *(.rodata.*4wifi2rx* .rodata.*kernels3fec*) } > CODE
  .rodata : ALIGN(4) { *(.rodata .rodata.*) } > TEXT

  /* First in its memory, so that an overflow meets the MPU and not our variables. */
  .stack (NOLOAD) : { . += 8K; stack_top = .; } > DATA

  /* Every loader puts these in place and zeroes the rest, so start-up need not. */
  .data : ALIGN(8) { *(.data .data.*) } > DATA
  .bss : ALIGN(8) { *(.bss .bss.*) } > DATA

  /* What is left of each memory. The heaps' least size is part of fitting the board. */
  .code_heap (NOLOAD) : ALIGN(8) { code_heap = .; } > CODE
  .local_heap (NOLOAD) : ALIGN(8) { local_heap = .; } > DATA
  .ddr_heap (NOLOAD) : ALIGN(8) { ddr_heap = .; } > DDR
  ASSERT(ORIGIN(DDR) + LENGTH(DDR) - ddr_heap >= 1M, "less than 1 MiB of DDR is left for programs")

  .sidecore 0 (INFO) : { KEEP(*(.sidecore)) }
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.*) }
}
