"""Signals, references and process helpers that the tests share."""

import contextlib
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest
from sidecore import blocks, gr

CHECKOUT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("sidecore"))
EMULATORS = {
    "aarch64": "qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu",
    "armv7": "qemu-arm -cpu cortex-a8 -L /usr/arm-linux-gnueabihf",
}


def noise(samples, seed=1):
    """Complex, rms 0.25."""
    parts = np.random.default_rng(seed).standard_normal(2 * samples) * 0.25 / np.sqrt(2)
    return parts.astype(np.float32).view(np.complex64)


def recording(folder):
    """The main job's real recording, as floats."""
    integers = np.fromfile(folder / "wifi-a/cabled-06mbps.ci16", np.int16)
    return (integers / np.float32(32768)).view(np.complex64)


def quantised(x, scale=2**14):
    """The nearest floats that 16 bits hold."""
    fixed = np.clip(np.rint(x.view(np.float32) * np.float32(scale)), -32768, 32767)
    return (fixed / np.float32(scale)).view(x.dtype)


def exact(x, taps, interp=1, scale=2**14):
    """Integer convolution with the quantised taps, rounded once, in NumPy's int64."""
    if np.iscomplexobj(x):
        i, q = (exact(part.copy(), taps, interp, scale) for part in (x.real, x.imag))
        return np.stack([i, q], axis=1).ravel().view(np.complex64)
    taps = np.asarray(taps, np.float64)
    shift = max(s for s in range(47) if np.rint(np.abs(taps).max() * 2.0**s) <= 32767)
    integers = np.rint(taps * 2.0**shift).astype(np.int64)
    fixed = np.clip(np.rint(x * np.float32(scale)), -32768, 32767).astype(np.int64)
    sums = np.zeros((len(x), interp), np.int64)
    for phase in range(min(interp, len(taps))):
        sums[:, phase] = np.convolve(fixed, integers[phase::interp])[: len(x)]
    rounded = np.clip(np.rint(sums.ravel() / 2.0**shift), -32768, 32767).astype(np.int16)
    return rounded.astype(np.float32) / np.float32(scale)


def connected(*stages):
    graph = gr.top_block()
    graph.connect(*stages)
    return graph


def through(x, *stages):
    """``x`` through Sidecore's ``stages``, in a flowgraph."""
    kind = "c" if np.iscomplexobj(x) else "f"
    sink = getattr(blocks, f"vector_sink_{kind}")()
    connected(getattr(blocks, f"vector_source_{kind}")(x), *stages, sink).run()
    return sink.array()


def through_gnuradio(x, block):
    from gnuradio import blocks, gr

    kind = "c" if np.iscomplexobj(x) else "f"
    graph, sink = gr.top_block(), getattr(blocks, f"vector_sink_{kind}")()
    graph.connect(getattr(blocks, f"vector_source_{kind}")(x.tolist()), block, sink)
    graph.run()
    return np.array(sink.data(), x.dtype)


def snr_db(reference, actual):
    assert reference.shape == actual.shape
    reference, actual = reference.astype(complex), actual.astype(complex)
    return 10 * np.log10(np.sum(abs(reference) ** 2) / np.sum(abs(actual - reference) ** 2))


def cross_built(arch, name):
    return [*EMULATORS[arch].split(), str(CHECKOUT / "target/cross" / arch / name)]


def emulated_firmware(arch):
    """The path of a script that runs an ARM Linux firmware under QEMU."""
    script = Path(f"{arch}-firmware").absolute()
    script.write_text(f'#!/bin/sh\nexec {" ".join(cross_built(arch, "sidecore-firmware"))} "$@"\n')
    script.chmod(0o755)
    return str(script)


def feed_in_pieces(x, row, cuts, between=lambda index: None):
    """Runs a ``row`` of blocks on a pipe that gets ``x`` in pieces, one at a time."""
    os.mkfifo("pieces")
    graph = connected(blocks.file_source(x.itemsize, "pieces"), *row)
    graph.start()
    with open("pieces", "wb", buffering=0) as pipe:
        for index, (start, end) in enumerate(zip([0, *cuts], [*cuts, len(x)])):
            pipe.write(x[start:end].tobytes())
            until(lambda end=end: row[0].stats()["samples"] == end)
            between(index)
    graph.wait()
    os.unlink("pieces")


def in_pieces(x, stages, sink, cuts, between=lambda index: None):
    """What reaches ``sink`` that way."""
    feed_in_pieces(x, [*stages, sink], cuts, between)
    return sink.array()


def script(code, **options):
    """Starts ``code`` in a new Python, in a process group of its own as in a terminal."""
    code = "from sidecore import gr, blocks, dsp\n" + textwrap.dedent(code)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", code], start_new_session=True, **pipes, **options
    )


def example(name, *arguments):
    if name.endswith(".py"):
        program = [sys.executable, "-W", "error", CHECKOUT / "examples" / name]
    else:
        program = [CHECKOUT / "target/debug/examples" / name.removesuffix(".rs")]
        if not program[0].exists():
            pytest.skip("run `cargo build --examples` first")
    done = subprocess.run([*program, *arguments], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def children(pid="self"):
    found = []
    for listed in Path(f"/proc/{pid}/task").glob("*/children"):
        try:
            found += map(int, listed.read_text().split())
        except (FileNotFoundError, ProcessLookupError):
            continue
    return found


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except (FileNotFoundError, ProcessLookupError):
        return False


def until(condition):
    """Waits for ``condition()`` to be true, and returns it."""
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return result


def with_tries_for_gnuradio(check):
    """Gives ``check`` several tries. It runs only GNU Radio, whose results vary on a busy machine.

    Its rational resampler may read a sample that has not come yet, and a sink may miss the tags of
    its ``deinterleave``.
    """

    def tried():
        for _ in range(7):
            with contextlib.suppress(AssertionError):
                return check()
        return check()

    return tried
