"""What the Wi-Fi blocks are told, and what they report. ``wifi`` is their public home."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Optional, TypedDict, Union

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native
from .dsp._base import Stats

#: A rate or a mode, as the native module takes it.
Speed = Union[float, tuple[str, int, Optional[int], bool]]


@dataclass(frozen=True)
class Mode:
    """A way to send frames of 802.11n or ac. Their width is that of the channel."""

    format: Literal["ht", "vht"]
    """``"ht"`` for 802.11n, and ``"vht"`` for 802.11ac."""
    mcs: int
    """HT has 0 to 15, of which those from 8 have two streams. VHT has 0 to 9."""
    streams: int | None = None
    """1 or 2. The default is 1, or what HT's MCS says."""
    short_gi: bool = False
    """Whether its data has the short guard interval."""

    def __post_init__(self) -> None:
        # Only this width has every MCS of both formats.
        self.mbps(40e6)
        is_vht = self.format.lower() in ("vht", "ac")
        object.__setattr__(self, "format", "vht" if is_vht else "ht")
        object.__setattr__(self, "streams", self.streams or 1 + (not is_vht and self.mcs >= 8))

    def mbps(self, bandwidth: float = 20e6) -> float:
        """Its speed in a channel ``bandwidth`` hertz wide."""
        return _native.wifi.mbps(speed("the mode", self), _arguments.real("bandwidth", bandwidth))


def speed(name: str, rate: float | Mode) -> Speed:
    """The argument ``name``, for the native module."""
    if not isinstance(rate, Mode):
        return _arguments.real(name, rate)
    if not isinstance(rate.format, str):
        raise TypeError(f'the format must be "ht" or "vht", not {rate.format!r}')
    streams = None if rate.streams is None else _arguments.count("streams", rate.streams)
    return rate.format, _arguments.count("mcs", rate.mcs), streams, bool(rate.short_gi)


class _Estimate(TypedDict, total=False):
    subcarriers: NDArray[np.int32]
    """With ``csi=True``: the tones, counted from the channel's centre."""
    csi: NDArray[np.complex64]
    """With ``csi=True``: the channel, by antenna, stream and tone. Its mean power is 1."""


class Frame(_Estimate):
    """A frame that was decoded to its end, or one MPDU of an aggregate."""

    sample: int
    """Where its preamble starts, in samples of the receiver's input."""
    rate_mbps: float
    """Its speed in this channel."""
    length: int
    """Of the PSDU."""
    fcs_ok: bool
    """Whether the FCS is right."""
    snr_db: float
    """Signal power over the noise power in the whole channel."""
    cfo_hz: float
    """How far its carrier lies above the channel's centre."""
    format: Literal["legacy", "ht", "vht"]
    """802.11a, n or ac."""
    mcs: int | None
    """As its format counts. 802.11a has none."""
    streams: int
    """Its spatial streams."""
    short_gi: bool
    """Whether its data has the short guard interval."""
    bandwidth_mhz: int
    """Its own width, which may be less than the channel's."""
    ampdu_index: int | None
    """Its place among those MPDUs of its aggregate that were found, from 0."""
    psdu: bytes
    """Its bytes, with the FCS."""


class ReceiverStats(Stats):
    """What a receiver has counted. ``clipped_in`` includes integers at the ends of their range."""

    rms: float
    """Of the input."""
    detections: int
    """Short training fields. The counts from ``no_training`` to ``vht`` add up to this, once the
    ``mpdus`` are taken off and the ``aggregates`` added."""
    no_training: int
    """No long training field followed."""
    bad_signal: int
    """SIGNAL was not valid, or a later signal field."""
    taken_over: int
    """Another preamble began before the frame's end."""
    cut_short: int
    """The input ended first."""
    bad_fcs: int
    """Frames with a wrong FCS."""
    good: int
    """Frames with a right one."""
    ht: int
    """802.11n frames that were skipped. The counts from ``ldpc`` to ``oversized`` say why."""
    vht: int
    """The same of 802.11ac."""
    dsss: int
    """802.11b frames, which were skipped. They are not detections."""
    mirrored: int
    """Those of ``no_training`` that would have had one with I and Q swapped."""
    signals: int
    """SIGNAL fields that were accepted."""
    ldpc: int
    """Frames with LDPC coding."""
    stbc: int
    """Frames with space-time block coding."""
    too_many_streams: int
    """Frames with more streams than there are antennas."""
    too_wide: int
    """Frames that are wider than the channel."""
    multi_user: int
    """Frames for several users at once."""
    unsupported: int
    """Frames with no data, or an MCS that the receiver lacks."""
    false_length: int
    """Frames whose length does not fit their time, and delimiters whose length does not fit their
    aggregate."""
    oversized: int
    """Aggregates that exceed ``max_aggregate``, and MPDUs that are longer than any may be."""
    aggregates: int
    """A-MPDUs that were decoded to their end."""
    mpdus: int
    """Those of ``good`` and ``bad_fcs`` that were in an aggregate."""
    bad_delimiters: int
    """Places in an aggregate where a delimiter was due, and damaged."""
