"""MUSIC over four antennas, in the firmware: ``angle_of_arrival.py FIRMWARE PLOT.png``."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sidecore import channels, program, wifi
from sidecore.program import atom

rx = program.wifi_receiver(antennas=4).open(firmware=sys.argv[1])
noise = atom("music_covariance") >> atom("music_subspace", bytes([2]))
rx.insert("estimates", noise >> atom("music_spectrum") >> atom("music_peaks", bytes([2])))
spectrum, peaks = rx.tap("music_spectrum"), rx.tap("music_peaks")

# One frame at 20 dB SNR, from 25°, and its echo from −40°: 4 samples later and 6 dB down.
frame = np.pad(wifi.transmitter(12).process([wifi.with_fcs(b"where am I?")]), 640)
phases = np.exp(1j * np.pi * np.outer(range(4), np.sin(np.radians([25, -40]))))
air = [
    channels.channel_model(0.028, 2e-3, taps=[direct, 0, 0, 0, echo / 2], noise_seed=antenna)
    for antenna, (direct, echo) in enumerate(phases)
]
records = rx.process(np.round(16384 * np.column_stack([a.process(frame) for a in air])).ravel())

angles = np.sort(np.angle(peaks.read()[0], deg=True))
print(program.wifi_frames(records)[0]["psdu"][:-4], "came from {:.1f}° and {:.1f}°".format(*angles))
_, axes = plt.subplots(figsize=(5, 2.5), layout="constrained")
axes.plot(np.linspace(-90, 90, 361), 10 * np.log10(spectrum.read()[0] / 1024))
axes.set(xlabel="angle from broadside (°)", ylabel="pseudo-spectrum (dB)", xlim=(-90, 90))
plt.savefig(sys.argv[2])
