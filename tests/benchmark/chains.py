"""The FM chain and the FFT against the same flowgraphs in GNU Radio."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog as their_analog
from gnuradio import blocks as their_blocks
from gnuradio import fft as their_fft
from gnuradio import filter as their_filter
from numpy.typing import NDArray
from scipy.signal import firwin, get_window
from sidecore import blocks, dsp

from .measure import Builder, chain, medians, noise, print_table

SAMPLES = 100 * 2**20
RUNS = 7
RATE, STATION, POINTS = 2.4e6, 300e3, 1024
TAPS = list(firwin(401, 100e3, fs=RATE, window="blackmanharris"))
GAIN = RATE / 10 / (2 * np.pi * 75e3)
WINDOW = list(get_window("blackmanharris", POINTS))


def fm(theirs: bool) -> list[Any]:
    """Translate and decimate by 10, demodulate, de-emphasise, resample by 1/5."""
    if theirs:
        return [
            their_filter.freq_xlating_fir_filter_ccf(10, TAPS, STATION, RATE),
            their_analog.quadrature_demod_cf(GAIN),
            their_analog.fm_deemph(RATE / 10),
            their_filter.rational_resampler_fff(1, 5),
            their_blocks.null_sink(4),
        ]
    return [
        dsp.freq_xlating_fir_filter_ccf_dsp(10, TAPS, STATION, RATE, backend="process"),
        dsp.quadrature_demod_cf_dsp(GAIN),
        dsp.fm_deemph_dsp(RATE / 10),
        dsp.rational_resampler_fff_dsp(1, 5),
        blocks.null_sink(4),
    ]


def transform(theirs: bool) -> list[Any]:
    """A windowed FFT."""
    if theirs:
        return [their_fft.fft_vcc(POINTS, True, WINDOW), their_blocks.null_sink(8 * POINTS)]
    return [dsp.fft_vcc_dsp(POINTS, True, WINDOW, backend="process"), blocks.null_sink(8 * POINTS)]


def flowgraph(
    theirs: bool, source: Callable[[Any], Any], vlen: int, rest: Callable[[bool], list[Any]]
) -> Builder:
    """The source, head, and the rest."""
    stock: Any = their_blocks if theirs else blocks
    return lambda: chain(
        theirs, source(stock), stock.head(8 * vlen, SAMPLES // vlen), *rest(theirs)
    )


def compare(
    name: str, x: NDArray[np.complex64], vlen: int, rest: Callable[[bool], list[Any]], aim: str
) -> Iterator[list[str]]:
    """A row for each kind of source, since GNU Radio's vector source is slow."""
    with tempfile.TemporaryDirectory() as folder:
        path, data = str(Path(folder, "in.cf32")), x.tolist()
        x.tofile(path)
        sources: dict[str, Callable[[Any], Any]] = {
            "vector": lambda stock: stock.vector_source_c(data, True, vlen),
            "file": lambda stock: stock.file_source(8 * vlen, path, True),
        }
        for kind, source in sources.items():
            builders = {
                side: flowgraph(side == "theirs", source, vlen, rest) for side in ("ours", "theirs")
            }
            ours, theirs = (SAMPLES / cost.wall / 1e6 for cost in medians(builders, RUNS).values())
            yield [
                name,
                kind,
                f"{ours:.0f} MS/s",
                f"{theirs:.0f} MS/s",
                f"{ours / theirs:.2f}",
                aim,
            ]


def report() -> None:
    """Print the table."""
    t = np.arange(72_000) / RATE
    phase = 2 * np.pi * STATION * t + 75 * np.sin(2 * np.pi * 1e3 * t)
    station = (0.5 * np.exp(1j * phase)).astype(np.complex64)
    print_table(
        f"Chains on process: {SAMPLES:,} samples, medians of {RUNS} alternating runs",
        ["flowgraph", "source", "Sidecore", "GNU Radio", "ratio", "aim"],
        [
            *compare("FM chain", station, 1, fm, "≥ 4"),
            *compare("1,024-point FFT", noise(1 << 16), POINTS, transform, "≥ 1.5"),
        ],
    )
