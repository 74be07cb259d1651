"""Draws a spectrum and a waterfall, with FFTs on the DSP: ``spectrum.py [RECORDING OUT.png]``.

With no arguments it makes a recording of a tone, and draws ``spectrum.png``.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from sidecore import blocks, dsp, fft, gr, recordings

SIZE = 1024


def draw(recording: Path, picture: Path) -> None:
    """Save the picture, and print the peak."""
    source, window = recordings.source(recording), fft.window.blackmanharris(SIZE)
    if source.sample_rate is None:
        sys.exit(f"{recording} does not say what its sample rate is")
    waterfall = recordings.waterfall_sink(window, source.sample_rate, source.frequency)

    tb = gr.top_block()
    tb.connect(
        source,
        blocks.stream_to_vector(gr.sizeof_gr_complex, SIZE),
        dsp.fft_vcc_dsp(SIZE, True, window, True, scale="auto"),
        dsp.complex_to_mag_squared_dsp(SIZE),
        waterfall,
    )
    tb.run()

    waterfall.save(picture, recording.name)
    if peak := waterfall.peak():
        print(f"peak at {peak[0] / 1e3:+.1f} kHz: {peak[1]:.1f} dBFS")


if len(sys.argv) == 3:
    draw(Path(sys.argv[1]), Path(sys.argv[2]))
    sys.exit()

with tempfile.TemporaryDirectory() as name:
    path, tone = Path(name, "tone.sigmf"), 0.1 * np.exp(2j * np.pi / 5 * np.arange(500_000))
    recorder = gr.top_block()
    recorder.connect(blocks.vector_source_c(tone), recordings.sink(path, 1e6, 433.92e6))
    recorder.run()
    draw(path, Path("spectrum.png"))
