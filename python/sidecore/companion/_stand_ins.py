"""Files in place of radios and sound cards."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from .. import blocks, filter, recordings
from ._options import Name, Options
from ._radios import Radio

Say = Callable[[str], None]

_FULL_SCALE = {"sc16": 32767, "sc8": 127}


def _hertz(value: float, unit: str = "Hz") -> str:
    scale, prefix = next(
        pair for pair in ((1e6, "M"), (1e3, "k"), (1, "")) if abs(value) >= pair[0] or pair[0] == 1
    )
    return f"{value / scale:.9g} {prefix}{unit}"


def _resampler(kind: str, have: float, want: float, say: Say) -> list[Any]:
    if math.isclose(have, want, rel_tol=1e-6):
        return []
    exact = Fraction(want) / Fraction(have)
    ratio = (
        exact.limit_denominator(10_000) if exact < 1 else 1 / (1 / exact).limit_denominator(10_000)
    )
    say(f"it is resampled from {_hertz(have, 'S/s')} to {_hertz(float(have * ratio), 'S/s')}.")
    return [getattr(filter, f"rational_resampler_{kind}")(ratio.numerator, ratio.denominator)]


def recorded_source(radio: Radio, file: Name, options: Options, say: Say) -> list[Any]:
    """A row of blocks that gives what ``radio`` would, were the recording on the air."""
    known: dict[str, Any] = {"format": options.format, "sample_rate": options.sample_rate}
    source = recordings.source(file, **known)
    say(f"{os.fspath(file)} stands in for the radio.")
    rate = source.sample_rate or radio.rate
    row: list[Any] = [source]
    if source.sample_rate is None:
        say(f"it names no sample rate, so it is taken as {_hertz(rate, 'S/s')}.")
    if source.frequency and (offset := radio.frequency() - source.frequency):
        tuned, centre = _hertz(radio.frequency()), _hertz(source.frequency)
        if abs(offset) < rate / 2:
            say(f"its centre is at {centre}, so it is shifted to the radio's {tuned}.")
            row.append(blocks.rotator_cc(-2 * math.pi * offset / rate))
        else:
            say(f"it does not hold the radio's {tuned}, so its own centre, {centre}, is used.")
    row += _resampler("ccf", rate, radio.rate, say)
    if radio.type in _FULL_SCALE:
        kind = "short" if radio.type == "sc16" else "char"
        row.append(getattr(blocks, f"complex_to_interleaved_{kind}")(True, _FULL_SCALE[radio.type]))
    return row


def recorded_sink(radio: Radio, file: Name, say: Say) -> list[Any]:
    """A row of blocks that records what ``radio`` would transmit."""
    say(f"nothing is transmitted: the samples go to {os.fspath(file)}.")
    sink = recordings.sink(file, radio.rate, radio.frequency() or None)
    if radio.type == "sc16":
        return [blocks.interleaved_short_to_complex(True, False, _FULL_SCALE["sc16"]), sink]
    if radio.type == "sc8":
        return [blocks.interleaved_char_to_complex(True, _FULL_SCALE["sc8"]), sink]
    return [sink]


def recorded_sound(file: Name, rate: float, channels: int, say: Say) -> list[Any]:
    """A row of blocks that gives a WAV file in place of a microphone."""
    source = blocks.wavfile_source(os.fspath(file), False)
    say(f"{os.fspath(file)} stands in for the sound card.")
    row = [source, *_resampler("fff", source.sample_rate(), rate, say)]
    if channels > source.channels() or (channels > 1 and len(row) > 1):
        raise ValueError(f"{os.fspath(file)} must have {channels} channels at {rate:g} S/s")
    return row


def numbered(file: Name, number: int) -> str:
    """``out.wav`` for the first, and ``out-2.wav`` for the second."""
    path = Path(file)
    return os.fspath(file if number == 1 else path.with_name(f"{path.stem}-{number}{path.suffix}"))
