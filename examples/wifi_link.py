"""Receives 802.11a frames on the DSP: ``wifi_link.py [RECORDING]``.

With no argument it transmits its own, 5 MHz off the centre of 40 MS/s, through a noisy channel.
"""

import sys

from sidecore import channels, gr, recordings, wifi

tb = gr.top_block()
if len(sys.argv) == 2:
    source = recordings.source(sys.argv[1])
    receiver = wifi.receiver(source.sample_rate)
    tb.connect(source, receiver)
else:
    psdus = [wifi.with_fcs(f"frame {number}".encode()) for number in range(3)]
    receiver = wifi.receiver(sample_rate=40e6, offset=5e6)
    tb.connect(
        wifi.transmitter(36, psdus, sample_rate=40e6, offset=5e6),
        channels.channel_model(noise_voltage=0.02, frequency_offset=50e3 / 40e6),
        receiver,
    )

print(tb.explain())
tb.start()
for frame in receiver:
    print(f"{frame['rate_mbps']:g} Mb/s at {frame['snr_db']:.0f} dB: {frame['psdu'][:-4]!r}")
tb.wait()
print(receiver.summary())
