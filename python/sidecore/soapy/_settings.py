"""A radio's settings."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._arguments import count, real
from .._block import basic_block


class range_t:
    """The values that a setting may have."""

    def __init__(self, minimum: float, maximum: float, step: float = 0.0) -> None:
        self._values = minimum, maximum, step

    def minimum(self) -> float:
        """The least."""
        return self._values[0]

    def maximum(self) -> float:
        """The greatest."""
        return self._values[1]

    def step(self) -> float:
        """The distance between neighbours, or 0."""
        return self._values[2]

    def __repr__(self) -> str:
        return f"range_t{self._values}"


class arginfo_t(NamedTuple):
    """A setting that only some drivers have. ``value`` is its default."""

    key: str
    value: str
    name: str
    description: str
    type: str


def _channel(channel: int) -> int:
    return count("the channel", channel)


def _named(*parts: Any) -> tuple[str | None, Any]:
    """The name, if any, and the value, of a call that has them by position or by keyword."""
    given = [part for part in parts if part is not None]
    if len(given) not in (1, 2):
        raise TypeError(f"give a value, or a name and a value, not {given}")
    return (None, given[0]) if len(given) == 1 else (given[0], given[1])


def _after_channel(channel: int, given: tuple[Any, ...]) -> tuple[int, tuple[Any, ...]]:
    """The channel, which ``given`` may start with, and the rest of that."""
    if given and not isinstance(given[0], str):
        channel, given = given[0], given[1:]
    return _channel(channel), given


class block(basic_block):
    """What a source and a sink share. Every setting may change while they run.

    A value that the radio cannot take raises ``ValueError``, with those that it can. Turning off
    what it lacks is no error. The message port ``cmd`` takes the same settings.
    """

    _block: _native.soapy.Radio

    def _get(self, kind: str, channel: int, name: str | None = None) -> float:
        return self._block.get((_channel(channel), kind, name))

    def _set(self, kind: str, channel: int, name: str | None, value: float) -> None:
        self._block.set((_channel(channel), kind, name), real(kind, value))

    def _ranges(self, kind: str, channel: int, name: str | None = None) -> list[range_t]:
        return [range_t(*values) for values in self._block.ranges((_channel(channel), kind, name))]

    def set_sample_rate(self, channel: int, sample_rate: float) -> None:
        """Set the samples per second."""
        self._set("sample_rate", channel, None, sample_rate)

    def get_sample_rate(self, channel: int) -> float:
        """The samples per second, which the radio may have rounded."""
        return self._get("sample_rate", channel)

    def get_sample_rate_range(self, channel: int) -> list[range_t]:
        """The sample rates that it has."""
        return self._ranges("sample_rate", channel)

    def set_bandwidth(self, channel: int, bandwidth: float) -> None:
        """Set the analogue filter's width in hertz. 0 leaves it to the driver."""
        self._set("bandwidth", channel, None, bandwidth)

    def get_bandwidth(self, channel: int) -> float:
        """The analogue filter's width in hertz."""
        return self._get("bandwidth", channel)

    def get_bandwidth_range(self, channel: int) -> list[range_t]:
        """The bandwidths that it has."""
        return self._ranges("bandwidth", channel)

    def set_frequency_correction(self, channel: int, freq_correction: float) -> None:
        """Set the oscillator's error, in parts per million."""
        self._set("frequency_correction", channel, None, freq_correction)

    def get_frequency_correction(self, channel: int) -> float:
        """The oscillator's error, in parts per million."""
        return self._get("frequency_correction", channel)

    def has_frequency_correction(self, channel: int) -> bool:
        """Whether that can be set."""
        return self._block.has_frequency_correction(_channel(channel))

    def set_frequency(
        self, channel: int, *given: str | float, name: str | None = None, freq: float | None = None
    ) -> None:
        """Set the centre in hertz: ``(channel, freq)``, or ``(channel, name, freq)``."""
        self._set("frequency", channel, *_named(name, *given, freq))

    def get_frequency(self, channel: int, name: str | None = None) -> float:
        """The centre in hertz, or that of the stage of the tuning ``name``."""
        return self._get("frequency", channel, name)

    def list_frequencies(self, channel: int) -> list[str]:
        """Those names."""
        return self._block.options(_channel(channel), "frequency")

    def get_frequency_range(self, channel: int, name: str | None = None) -> list[range_t]:
        """The frequencies that it has."""
        return self._ranges("frequency", channel, name)

    def set_gain(
        self, channel: int, *given: str | float, name: str | None = None, gain: float | None = None
    ) -> None:
        """Set the gain in decibels: ``(channel, gain)``, or ``(channel, name, gain)``."""
        self._set("gain", channel, *_named(name, *given, gain))

    def get_gain(self, channel: int, name: str | None = None) -> float:
        """The gain in decibels, or that of the amplifier ``name``."""
        return self._get("gain", channel, name)

    def list_gains(self, channel: int) -> list[str]:
        """Those names."""
        return self._block.options(_channel(channel), "gain")

    def get_gain_range(self, channel: int, name: str | None = None) -> range_t:
        """The gains that it has."""
        return self._ranges("gain", channel, name)[0]

    def has_gain_mode(self, channel: int) -> bool:
        """Whether the radio can adjust its gain by itself."""
        return self._block.switch(_channel(channel), "gain") is not None

    def set_gain_mode(self, channel: int, automatic: bool) -> None:
        """Turn that on or off."""
        self._block.set_switch(_channel(channel), "gain", bool(automatic))

    def get_gain_mode(self, channel: int) -> bool:
        """Whether it is on."""
        return bool(self._block.switch(_channel(channel), "gain"))

    def has_dc_offset_mode(self, channel: int) -> bool:
        """Whether the radio can adjust its DC offset by itself."""
        return self._block.switch(_channel(channel), "dc_offset") is not None

    def set_dc_offset_mode(self, channel: int, automatic: bool) -> None:
        """Turn that on or off."""
        self._block.set_switch(_channel(channel), "dc_offset", bool(automatic))

    def get_dc_offset_mode(self, channel: int) -> bool:
        """Whether it is on."""
        return bool(self._block.switch(_channel(channel), "dc_offset"))

    def has_dc_offset(self, channel: int) -> bool:
        """Whether it takes a correction of its DC offset."""
        return self._block.correction(_channel(channel), "dc_offset") is not None

    def set_dc_offset(self, channel: int, dc_offset: complex) -> None:
        """Set that correction."""
        self._block.set_correction(_channel(channel), "dc_offset", dc_offset)

    def get_dc_offset(self, channel: int) -> complex:
        """That correction."""
        return self._block.correction(_channel(channel), "dc_offset") or 0j

    def has_iq_balance_mode(self, channel: int) -> bool:
        """Whether the radio can adjust the balance of I and Q by itself."""
        return self._block.switch(_channel(channel), "iq_balance") is not None

    def set_iq_balance_mode(self, channel: int, automatic: bool) -> None:
        """Turn that on or off."""
        self._block.set_switch(_channel(channel), "iq_balance", bool(automatic))

    def get_iq_balance_mode(self, channel: int) -> bool:
        """Whether it is on."""
        return bool(self._block.switch(_channel(channel), "iq_balance"))

    def has_iq_balance(self, channel: int) -> bool:
        """Whether it takes a correction of the balance of I and Q."""
        return self._block.correction(_channel(channel), "iq_balance") is not None

    def set_iq_balance(self, channel: int, iq_balance: complex) -> None:
        """Set that correction."""
        self._block.set_correction(_channel(channel), "iq_balance", iq_balance)

    def get_iq_balance(self, channel: int) -> complex:
        """That correction."""
        return self._block.correction(_channel(channel), "iq_balance") or 0j

    def list_antennas(self, channel: int) -> list[str]:
        """The names of its connectors."""
        return self._block.options(_channel(channel), "antenna")

    def set_antenna(self, channel: int, name: str) -> None:
        """Choose one of them."""
        self._block.choose(_channel(channel), "antenna", name)

    def get_antenna(self, channel: int) -> str:
        """The one that is chosen."""
        return self._block.chosen(_channel(channel), "antenna")

    def list_clock_sources(self) -> list[str]:
        """The names of its frequency references."""
        return self._block.options(0, "clock_source")

    def set_clock_source(self, clock_source: str) -> None:
        """Choose one of them."""
        self._block.choose(0, "clock_source", clock_source)

    def get_clock_source(self) -> str:
        """The one that is chosen."""
        return self._block.chosen(0, "clock_source")

    def list_time_sources(self) -> list[str]:
        """The names of its time references."""
        return self._block.options(0, "time_source")

    def set_time_source(self, source: str) -> None:
        """Choose one of them."""
        self._block.choose(0, "time_source", source)

    def get_time_source(self) -> str:
        """The one that is chosen."""
        return self._block.chosen(0, "time_source")

    def set_master_clock_rate(self, clock_rate: float) -> None:
        """Set the converters' clock, in hertz."""
        self._set("master_clock_rate", 0, None, clock_rate)

    def get_master_clock_rate(self) -> float:
        """The converters' clock, in hertz."""
        return self._get("master_clock_rate", 0)

    def get_master_clock_rates(self) -> list[range_t]:
        """The rates that it can have."""
        return self._ranges("master_clock_rate", 0)

    def has_hardware_time(self, what: str = "") -> bool:
        """Whether the radio has a clock that times its samples, or the one named ``what``."""
        return self._block.time(what) is not None

    def get_hardware_time(self, what: str = "") -> int:
        """The nanoseconds on that clock, or 0."""
        return self._block.time(what) or 0

    def set_hardware_time(self, time_ns: int, what: str = "") -> None:
        """Set that clock."""
        self._block.set_time(count("time_ns", time_ns), what)

    def get_setting_info(self, channel: int = 0) -> list[arginfo_t]:
        """The driver's own settings: the channel's, and then the whole radio's."""
        return [arginfo_t(*info) for info in self._block.settings(_channel(channel))]

    def write_setting(
        self, *given: Any, channel: int = 0, key: str | None = None, value: Any = None
    ) -> None:
        """Change one of them: ``(key, value)``, or ``(channel, key, value)``."""
        channel, given = _after_channel(channel, given)
        key, value = _named(key, *given, value)
        if key is None:
            raise TypeError("give a key and a value")
        text = str(value).lower() if isinstance(value, (bool, np.bool_)) else str(value)
        self._block.write_setting(channel, key, text)

    def read_setting(self, *given: Any, channel: int = 0, key: str | None = None) -> Any:
        """The value of one, in its own type: ``(key)``, or ``(channel, key)``."""
        channel, given = _after_channel(channel, given)
        _, name = _named(key, *given)
        text = self._block.read_setting(channel, name)
        kind = {info.key: info.type for info in self.get_setting_info(channel)}.get(name)
        if kind == "bool":
            return text not in ("", "false", "0")
        with contextlib.suppress(ValueError):
            return int(text) if kind == "int" else float(text) if kind == "float" else text
        return text

    def set_timeout(self, seconds: float | None) -> None:
        """Set how long the radio may move no sample before the run fails: 3 s, or ``None``."""
        self._block.set_timeout(None if seconds is None else real("seconds", seconds))
