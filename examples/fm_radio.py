"""Receives a broadcast FM station on the DSP: ``fm_radio.py [RECORDING OFFSET_HZ OUT.wav]``.

With no arguments it makes a recording of a station that plays 1 kHz.
"""

import sys
import tempfile
import wave
from pathlib import Path

import numpy as np
from sidecore import dsp, fft, filter, gr, recordings


def receive(recording: Path, offset: float, audio: Path) -> None:
    """Write the audio of the station ``offset`` hertz above the centre."""
    source = recordings.source(recording)
    rate = source.sample_rate or 2.4e6
    decimation = max(1, int(rate // 240e3))
    channel_rate = round(rate / decimation)
    common = np.gcd(48_000, channel_rate)
    taps = filter.firdes.low_pass(1, rate, 100e3, 25e3, fft.window.WIN_BLACKMAN_HARRIS)

    tb = gr.top_block()
    tb.connect(
        source,
        dsp.freq_xlating_fir_filter_ccf_dsp(decimation, taps, offset, rate, scale="auto"),
        dsp.quadrature_demod_cf_dsp(0.5 * channel_rate / (2 * np.pi * 75e3)),
        dsp.fm_deemph_dsp(channel_rate, 75e-6),
        dsp.rational_resampler_fff_dsp(48_000 // common, channel_rate // common),
        recordings.audio_sink(audio, 48_000),
    )
    print(tb.explain())
    tb.run()


if len(sys.argv) == 4:
    receive(Path(sys.argv[1]), float(sys.argv[2]), Path(sys.argv[3]))
    sys.exit()

with tempfile.TemporaryDirectory() as name:
    folder, time = Path(name), np.arange(2_400_000) / 2.4e6
    station = np.exp(2j * np.pi * 300e3 * time + 75j * np.sin(2 * np.pi * 1e3 * time))
    np.rint(127.5 + 100 * station.view(float)).astype(np.uint8).tofile(folder / "fm_2.4MSps.cu8")
    receive(folder / "fm_2.4MSps.cu8", 300e3, folder / "fm.wav")
    with wave.open(str(folder / "fm.wav")) as file:
        heard = np.frombuffer(file.readframes(file.getnframes()), np.int16)

print(f"The audio peaks at {np.abs(np.fft.rfft(heard, 48_000)).argmax()} Hz.")
