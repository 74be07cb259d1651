# make           the firmware as a Linux executable
# make check-ti  checks the syntax of the C66x's board file, with CC
# make ti        the C66x image, with TI's C6000 compiler installed in TI_CGT

OUT ?= build
CFLAGS ?= -O2
STRICT := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Werror

TI_CGT ?= /usr/share/ti/cgt-c6x
CL6X ?= $(TI_CGT)/bin/cl6x

PORTABLE := server.c program.c fir.c
SHARED := $(PORTABLE) $(wildcard *.h) Makefile

$(OUT)/sidecore-c-firmware: board_linux.c $(SHARED)
	mkdir -p $(OUT)
	$(CC) $(STRICT) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $< $(PORTABLE)

check-ti:
	$(CC) $(STRICT) $(CPPFLAGS) -fsyntax-only board_j721e_c66.c

ti: $(OUT)/sidecore-j721e-c66.elf

$(OUT)/sidecore-j721e-c66.elf: board_j721e_c66.c j721e_c66.cmd $(SHARED)
	mkdir -p $(OUT)
	$(CL6X) -mv6600 --abi=eabi --c99 -O2 $(CPPFLAGS) --include_path=$(TI_CGT)/include \
	    --obj_directory=$(OUT) $< $(PORTABLE) \
	    --run_linker j721e_c66.cmd --search_path=$(TI_CGT)/lib --library=libc.a \
	    --map_file=$(@:.elf=.map) --output_file=$@

clean:
	rm -f $(OUT)/sidecore-c-firmware $(OUT)/sidecore-j721e-c66.* $(OUT)/*.obj

.PHONY: check-ti ti clean
