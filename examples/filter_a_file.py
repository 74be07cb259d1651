"""Removes one of two tones from a file, with a low-pass filter that runs in the firmware."""

import tempfile
from pathlib import Path

import numpy as np
from sidecore import blocks, dsp, filter, gr

RATE = 1e6
TONES = {hertz: np.exp(2j * np.pi * hertz / RATE * np.arange(10**6)) for hertz in (20e3, 300e3)}

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (0.5 * (TONES[20e3] + TONES[300e3])).astype(np.complex64).tofile(folder / "in.cf32")
    coeffs = filter.firdes.low_pass(1.0, RATE, 100e3, 8e3)

    tb = gr.top_block()
    src = blocks.file_source(gr.sizeof_gr_complex, folder / "in.cf32", False)
    fir = dsp.fir_ccf_dsp(coeffs, 2**14, 1, backend="process")
    snk = blocks.file_sink(gr.sizeof_gr_complex, folder / "out.cf32")
    tb.connect(src, fir, snk)
    tb.run()

    output = np.fromfile(folder / "out.cf32", np.complex64)

print(f"{len(coeffs)} taps, cutting off at 100 kHz")
for hertz, tone in TONES.items():
    gain = abs(np.vdot(tone, output)) / (0.5 * len(output))
    print(f"{hertz / 1e3:4.0f} kHz tone: {20 * np.log10(gain):6.1f} dB")
print(fir.stats())
