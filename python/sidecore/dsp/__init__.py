"""Blocks that run in fixed-point firmware, and give the same bits wherever that runs.

Each has a float twin, whose name lacks the ``_dsp``. Neighbours become one program, so samples
cross once each way. Beside their twin's, they share these arguments:

scale
    A multiplier, not a number of bits: fixed = round(x * scale), in 16 bits. The default,
    ``2**14``, holds ±2.0. A run that clipped, or used only a few bits, warns and names a better
    one. ``"auto"`` follows the signal by itself. A chain enters at its first block's scale.
backend
    ``"cpu"``, ``"process"``, ``"qemu"``, ``"remoteproc"``, or ``"auto"``: what ``SIDECORE_BACKEND``
    names, else a co-processor that is set up for Sidecore, else ``"cpu"``.
firmware
    A stock image's name or any image's path, in place of the back end's usual one.
on_fault
    If the firmware crashes, hangs or writes nonsense: ``"recover"`` warns and carries on on the
    CPU with the same bits, and ``"raise"`` stops with an error.
latency
    ``"normal"``, or ``"low"``: both sides spin, and a buffer holds one OFDM symbol or less.
deadline
    Seconds from publishing a buffer to seeing its reply. ``stats()`` counts the misses.
cores
    How many cores of the ``process`` firmware its chain is spread over. The bits are the same.
rounding
    ``"nearest"`` (ties to even) or ``"truncate"`` (toward zero), for the scaled input.
"""

from . import _fec, _filters, _receivers, _stock
from ._base import Stats
from ._fec import *  # noqa: F403
from ._filters import *  # noqa: F403
from ._fir import fir_ccf_dsp, fir_fff_dsp, loopback_cc, loopback_ci16
from ._receivers import *  # noqa: F403
from ._stock import *  # noqa: F403

__all__ = ["Stats", "fir_ccf_dsp", "fir_fff_dsp", "loopback_cc", "loopback_ci16"]
__all__ += _fec.__all__
__all__ += _filters.__all__
__all__ += _receivers.__all__
__all__ += _stock.__all__
