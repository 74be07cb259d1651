"""The Viterbi decoder: its speed against VOLK's, and what its quantising costs."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks as their_blocks
from gnuradio import fec as their_fec
from numpy.typing import NDArray
from sidecore import blocks, dsp, fec

from .measure import Builder, chain, medians, print_table

BITS = 60_000_000
RUNS = 7
POLYS = [109, 79]

# The bits in one call of VOLK's decoder, tail included. They stay in the first-level cache.
FRAME = 2_048

# Each rate's polynomials and pattern, and an Eb/N0 in dB just below that of a BER of 1e-4.
RATES = {
    "1/2": (POLYS, "11", 3.3),
    "2/3": (POLYS, "1110", 3.8),
    "3/4": (POLYS, "111001", 4.3),
    "7/8": (POLYS, "11101010011001", 5.3),
    "1/3": ([109, 79, 83], "11", 3.0),
    "1/4": ([109, 79, 83, 93], "11", 2.9),
}


class _Versions(ctypes.Structure):
    _fields_ = [
        ("names", ctypes.POINTER(ctypes.c_char_p)),
        ("needs", ctypes.c_void_p),
        ("aligned", ctypes.c_void_p),
        ("count", ctypes.c_size_t),
    ]


def transmission(rate: str, count: int, seed: int = 1) -> tuple[NDArray[Any], Callable[..., Any]]:
    """Random bits, and what gives their soft values at an Eb/N0, always with the same noise."""
    polys, puncpat, _ = RATES[rate]
    random = np.random.default_rng(seed)
    bits = random.integers(0, 2, count, np.uint8)
    code = fec.cc_encoder_make(FRAME, 7, len(polys), polys)
    clean = fec.extended_encoder(code, None, puncpat).process(bits) * np.float32(2) - 1
    noise = random.standard_normal(len(clean), np.float32) * np.sqrt(len(clean) / count / 2)
    return bits, lambda db: (clean + noise * 10 ** (-db / 20)).astype(np.float32)


def decoder(rate: str, backend: str | None) -> Any:
    """The DSP block on ``backend``, or its float twin."""
    polys, puncpat, _ = RATES[rate]
    code = fec.cc_decoder_make(FRAME, 7, len(polys), polys)
    if backend is None:
        return fec.extended_decoder(code, None, None, puncpat)
    return dsp.extended_decoder_dsp(code, None, None, puncpat, backend=backend)


def volk(bits: int) -> dict[str, Builder]:
    """Each version of VOLK's decoder that runs here, called directly on bytes."""
    # GNU Radio has loaded the library, under whatever name this system gives it.
    library = ctypes.CDLL(their_fec.fec_python.__file__)
    describe = library.volk_8u_conv_k7_r2puppet_8u_get_func_desc
    describe.restype = _Versions
    decode, versions = library.volk_8u_conv_k7_r2puppet_8u_manual, describe()
    decode.restype = None
    soft = np.clip(transmission("1/2", FRAME)[1](4) * 48 + 128, 0, 255).astype(np.uint8)
    symbols = ctypes.create_string_buffer(soft.tobytes())
    output = ctypes.create_string_buffer(len(soft))

    def run(name: bytes) -> None:
        for _ in range(bits // FRAME):
            decode(symbols, output, len(soft), name)

    names = versions.names[: versions.count]
    return {name.decode(): partial(partial, run, name) for name in names if name != b"generic"}


def flowgraph(theirs: bool, rate: str, bits: int, make: Callable[[], Any]) -> Builder:
    """Vector source of floats, head, the decoder, null sink."""
    stock: Any = their_blocks if theirs else blocks
    period = 42 * 1_024
    soft = transmission(rate, period)[1](RATES[rate][2]).tolist()
    return lambda: chain(
        theirs,
        stock.vector_source_f(soft, True),
        stock.head(4, bits * len(soft) // period),
        make(),
        stock.null_sink(1),
    )


def speeds() -> Iterator[list[str]]:
    """The rows of the table of speeds. The slow decoders get fewer bits."""

    def gnuradio() -> Any:
        return their_fec.extended_decoder(their_fec.cc_decoder.make(FRAME, 7, 2, POLYS), None)

    few = BITS // 8 // FRAME * FRAME
    entries = {f"VOLK, {name}": (few, build) for name, build in volk(few).items()}
    flowgraphs: list[tuple[str, bool, str, int, Callable[[], Any]]] = [
        ("GNU Radio's extended_decoder", True, "1/2", few, gnuradio),
        ("float extended_decoder", False, "1/2", few, partial(decoder, "1/2", None)),
        ("extended_decoder_dsp on process", False, "1/2", BITS, partial(decoder, "1/2", "process")),
        ("the same at rate 3/4", False, "3/4", BITS, partial(decoder, "3/4", "process")),
        ("extended_decoder_dsp on cpu", False, "1/2", BITS, partial(decoder, "1/2", "cpu")),
    ]
    for name, theirs, rate, bits, make in flowgraphs:
        entries[name] = (bits, flowgraph(theirs, rate, bits, make))
    cost = medians({name: build for name, (_, build) in entries.items()}, RUNS)
    speed = {name: bits / cost[name].wall / 1e6 for name, (bits, _) in entries.items()}
    fastest = max(value for name, value in speed.items() if name.startswith("VOLK"))
    for name, value in speed.items():
        yield [
            name,
            f"{value:.0f} Mb/s",
            f"{value / fastest:.2f}",
            "≥ 4" * name.endswith("process"),
        ]


def needed(rate: str, seeds: int = 4, count: int = 5_000_000) -> list[float]:
    """The Eb/N0 at which the float decoder, and then the DSP's, reach a BER of 1e-4."""
    points = RATES[rate][2] + np.array([0.0, 0.3])
    errors = np.zeros((2, len(points)))
    for seed in range(seeds):
        bits, at = transmission(rate, count, seed)
        for point, soft in enumerate(map(at, points)):
            for which, backend in enumerate([None, "cpu"]):
                errors[which, point] += np.sum(decoder(rate, backend).process(soft)[:count] != bits)
    lines = (np.polyfit(np.log10(row / seeds / count), points, 1) for row in errors)
    return [float(np.polyval(line, -4)) for line in lines]


def report() -> None:
    """Print the table of speeds, then that of losses."""
    print_table(
        f"K=7 Viterbi decoders, at rate 1/2: medians of {RUNS} alternating runs",
        ["decoder", "speed", "ratio to VOLK's fastest", "aim"],
        speeds(),
    )
    results = {rate: needed(rate) for rate in RATES}
    print_table(
        "Eb/N0 for a BER of 1e-4: 20,000,000 bits, with the same noise for both",
        ["rate", "float", "DSP", "loss", "aim"],
        (
            [rate, f"{exact:.2f} dB", f"{ours:.2f} dB", f"{ours - exact:.2f} dB", "≤ 0.2"]
            for rate, (exact, ours) in results.items()
        ),
    )
