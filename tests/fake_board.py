"""A BeagleBone AI-64 in a folder, whose R5F is set up for Sidecore and runs under QEMU."""

import os
import struct
import subprocess
import sys
from pathlib import Path

IMAGE = "sidecore-j721e-r5f.elf"

#: Plays the kernel's part in each write to the core's `state`.
KERNEL = r"""
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t write(int file, const void *bytes, size_t count) {
    int starts = count == 5 && !memcmp(bytes, "start", 5);
    if (!starts && !(count == 4 && !memcmp(bytes, "stop", 4)))
        return syscall(SYS_write, file, bytes, count);
    if (system(starts ? getenv("START_CORE") : "kill -9 $(cat qemu.pid)"))
        return -1;
    syscall(SYS_write, file, starts ? "running" : "offline", 7);
    return count;
}
"""

START = (
    "timeout 120 qemu-system-arm -M none,memory-backend=m -cpu cortex-r5f -icount shift=0"
    f" -device loader,cpu-num=0,file=machine/lib/firmware/{IMAGE} -pidfile qemu.pid"
    " -object memory-backend-file,id=m,size=3G,share=on,mem-path=machine/dev/mem"
    " -display none -monitor none -serial none -nic none </dev/null >/dev/null 2>&1 &"
)


def cells(*words):
    return struct.pack(f">{len(words)}I", *words)


def make():
    """Lays the board out under ``SIDECORE_ROOT``."""
    core, tree = "sys/class/remoteproc/remoteproc0", "sys/firmware/devicetree/base"
    carve_out = f"{tree}/reserved-memory/r5f-memory@a2100000"
    files = {
        f"{core}/name": b"5c00000.r5f",
        f"{core}/state": b"offline",
        f"{core}/firmware": IMAGE.encode(),
        f"{core}/device/of_node/memory-region": cells(0x51, 0x52),
        f"{tree}/compatible": b"ti,j721e\0",
        f"{tree}/reserved-memory/#address-cells": cells(2),
        f"{tree}/reserved-memory/#size-cells": cells(2),
        f"{carve_out}/phandle": cells(0x52),
        f"{carve_out}/reg": cells(0, 0xA210_0000, 0, 0xF0_0000),
        f"{carve_out}/no-map": b"",
        "dev/mem": b"",
    }
    for name, contents in files.items():
        Path("machine", name).parent.mkdir(parents=True, exist_ok=True)
        Path("machine", name).write_bytes(contents)
    os.truncate("machine/dev/mem", 3 << 30)
    compiler = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", "kernel.so"]
    subprocess.run(compiler, input=KERNEL, text=True, check=True)


def python(*arguments):
    """What Python prints when it is run on that board."""
    settings = {"LD_PRELOAD": str(Path("kernel.so").absolute()), "START_CORE": START}
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
