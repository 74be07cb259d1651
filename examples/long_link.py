"""Finds out from taps why a link at 54 Mb/s loses its frames, and mends it with a longer prefix."""

import numpy as np
from sidecore import channels, wifi

# An echo 20 samples late and 12 dB down, a carrier 20 kHz off, and an SNR of 24 dB.
taps = np.r_[1, np.zeros(19), 10 ** (-12 / 20)]
air = channels.channel_model(0.25 * 10 ** (-24 / 20), 1e-3, taps=taps / np.linalg.norm(taps))
psdus = [wifi.with_fcs(np.random.default_rng(seed).bytes(996)) for seed in range(1000)]
tx, rx = wifi.transmitter(54), wifi.receiver()
energy, evm, impulse = rx.tap("energy"), rx.tap("evm"), rx.tap("impulse")


def try_link() -> None:
    good = sum(frame["fcs_ok"] for frame in rx.process(air.process(tx.process(psdus))))
    level, error = 10 * np.log10(energy.read().mean()), 20 * np.log10(evm.read().mean())
    print(f"{1 - good / len(psdus):.1%} lost; energy {level:.1f} dBFS, EVM {error:.1f} dB")


try_link()
paths = 10 * np.log10(np.mean(abs(impulse.read()) ** 2, axis=0))
delay = 4 + int(np.argmax(paths[4:48]))  # The strongest path is at 0, and 4 samples wide.
print(f"an echo {delay} samples late, at {paths[delay] - paths[0]:.0f} dB")
if delay > 16:
    print("it outlasts the prefix of 16, so both ends go to 32")
    tx.tweak(prefix=32)
    rx.tweak(prefix=32)
    try_link()
