"""The radios of osmosdr, UHD and Soapy, as SoapySDR devices."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import soapy
from ._document import Block
from ._scope import Scope, blaming


class Model(NamedTuple):
    """What a kind of block calls each setting. ``#`` stands for a channel's number."""

    driver: str = ""
    rate: str = "samp_rate"
    frequency: str = "center_freq"
    correction: str = "freq_correction"
    gain: str = "gain"
    agc: str = "agc"
    antenna: str = "antenna"
    bandwidth: str = "bandwidth"
    #: The parameters of a HackRF's AMP, LNA and VGA.
    stages: tuple[str, str, str] | None = None


_OSMOSDR = Model(
    "", "sample_rate", "freq#", "corr#", "gain#", "gain_mode#", "ant#", "bw#",
    ("gain#", "if_gain#", "bb_gain#"),
)  # fmt: skip
_UHD = Model("uhd", "samp_rate", "center_freq#", "", "gain#", "rx_agc#", "ant#", "bw#")
_CUSTOM = Model("", "samp_rate", *(f"{name}#" for name in Model()[2:8]))  # type: ignore[arg-type]
_EARLY_SOAPY = _UHD._replace(driver="", correction="correction#", gain="overall_gain#", agc="agc#")

MODELS = {
    "osmosdr_source": _OSMOSDR,
    "osmosdr_sink": _OSMOSDR._replace(stages=("gain#", "", "if_gain#")),
    "rtlsdr_source": _OSMOSDR._replace(driver="rtlsdr"),
    "soapy_airspyhf_source": Model("airspyhf"),
    "soapy_rtlsdr_source": Model("rtlsdr"),
    "soapy_sdrplay_source": Model("sdrplay"),
    **{
        f"{family}_{side}": model
        for side in ("source", "sink")
        for family, model in {
            "uhd_usrp": _UHD,
            "soapy": _EARLY_SOAPY,
            "soapy_custom": _CUSTOM,
            "soapy_bladerf": Model("bladerf"),
            "soapy_hackrf": Model("hackrf", stages=("amp", "gain", "vga")),
            "soapy_limesdr": Model("lime"),
            "soapy_plutosdr": Model("plutosdr"),
        }.items()
    },
}

#: osmosdr's word for each driver.
_DRIVERS = {
    **{name: name for name in ("airspy", "airspyhf", "bladerf", "hackrf", "sdrplay", "uhd")},
    "rtl": "rtlsdr",
    "rtl_tcp": "rtltcp",
}
#: osmosdr's arguments that are settings in SoapySDR, under each driver's name for them.
_SETTINGS = {
    "bias": ("biastee", "bias_tx", "biasT_ctrl"),
    "direct_samp": ("direct_samp",),
    "offset_tune": ("offset_tune",),
}
SIZES = {"fc32": 8, "sc16": 4, "sc8": 2}


def _pairs(text: str) -> dict[str, str]:
    words = re.split(r"[,\s]+", re.sub(r"\s*=\s*", "=", text.strip("'\" ")))
    return {key: value for key, _, value in (word.partition("=") for word in words) if key}


class Radio:
    """One radio block of a file."""

    def __init__(self, scope: Scope, block: Block) -> None:
        self._scope, self._block, self._model = scope, block, MODELS[block.id]
        self.is_source = block.id.endswith("source")
        self.type = block.get("type", "fc32")
        if self.type not in SIZES:
            raise block.error(f"it must be one of {', '.join(SIZES)}", "type")
        self.channels = int(self._number("nchan") or 1)
        self.rate = self._number(self._model.rate)
        if not 0 < self.rate < 1e12:
            raise block.error("the sample rate must be above 0", self._model.rate)

    def _number(self, parameter: str, channel: int = 0) -> float:
        parameter = parameter.replace("#", str(channel))
        with blaming(self._block, parameter):
            return float(self._scope.value(self._block, parameter, "0"))

    def _text(self, parameter: str, channel: int = 0) -> str:
        return self._scope.text(self._block, parameter.replace("#", str(channel)))

    def frequency(self, channel: int = 0) -> float:
        """What it is tuned to."""
        return self._number(self._model.frequency, channel)

    def device(self) -> tuple[str, dict[str, str]]:
        """SoapySDR's arguments for it, and any of osmosdr's that are settings there."""
        block, settings = self._block, {}
        driver = self._model.driver or self._text("driver") or block.get("devname", "")
        found = _pairs(self._text("dev")) if driver == "custom" else {"driver": driver}
        found |= _pairs(self._text("dev_addr")) | _pairs(self._text("dev_args"))
        if self._model.rate != _OSMOSDR.rate:
            found |= _pairs(self._text("args"))
        else:
            for key, value in _pairs(self._text("args")).items():
                if key in _SETTINGS:
                    settings[key] = value
                elif key == "file":
                    raise block.error("give the recording with --input", "args")
                elif key in _DRIVERS:
                    found["driver"] = _DRIVERS[key]
                    if re.fullmatch("[1-9][0-9]?", value):
                        problem = "SoapySDR does not number radios. Use --device serial=NUMBER"
                        raise block.error(problem, "args")
                    if value not in ("", "0"):
                        found["rtltcp" if key == "rtl_tcp" else "serial"] = value
                elif key not in ("numchan", "soapy"):
                    found[key] = value
        return ",".join(f"{key}={value}" for key, value in found.items() if value), settings

    def open(self, device: str | None, say: Callable[[str], None]) -> Any:
        """The block, tuned. ``device`` replaces the file's choice of radio."""
        device, settings = self.device() if device is None else (device, {})
        channels = range(self.channels)
        with blaming(self._block):
            radio: Any = (soapy.source if self.is_source else soapy.sink)(
                device,
                self.type,
                self.channels,
                "",
                self._text("stream_args") if self._block.id.startswith("soapy") else "",
                [self._text("tune_args#", channel) for channel in channels],
                [self._text("settings#", channel) for channel in channels],
            )
            for name, value in settings.items():
                for key in {each.key for each in radio.get_setting_info()} & set(_SETTINGS[name]):
                    word = value if name == "direct_samp" else str(value != "0").lower()
                    radio.write_setting(key, word)
            if not self.is_source and (
                tag := self._text("len_tag_name") or self._text("length_tag_name")
            ):
                radio.set_length_tag_name(tag)
        for channel in channels:
            self._tune(radio, channel, say)
        return radio

    def _tune(self, radio: Any, channel: int, say: Callable[[str], None]) -> None:
        model, block = self._model, self._block

        def apply(setter: Callable[..., None], parameter: str, *values: object) -> None:
            with blaming(block, parameter.replace("#", str(channel))):
                setter(channel, *values)

        def gain(parameter: str, *stage: str, scaled: bool = False) -> None:
            limits = radio.get_gain_range(channel, *stage)
            least, most = limits.minimum(), limits.maximum()
            wanted = self._number(parameter, channel)
            wanted = least + wanted * (most - least) if scaled else wanted
            # osmosdr and UHD take the nearest gain, and files count on it.
            given = min(max(wanted, least), most)
            if given != wanted:
                say(f"{block.name}: the gain is {given:g} dB, as near as it gets to {wanted:g}.")
            apply(radio.set_gain, parameter, *stage, given)

        apply(radio.set_sample_rate, model.rate, self.rate)
        antenna = self._text(model.antenna, channel)
        if antenna and len(radio.list_antennas(channel)) > 1:
            apply(radio.set_antenna, model.antenna, antenna)
        if bandwidth := self._number(model.bandwidth, channel):
            apply(radio.set_bandwidth, model.bandwidth, bandwidth)
        if correction := self._number(model.correction, channel):
            apply(radio.set_frequency_correction, model.correction, correction)
        apply(radio.set_frequency, model.frequency, self.frequency(channel))

        if model.agc == _UHD.agc:
            automatic = self._text(model.agc, channel) == "Enabled"
        else:
            automatic = bool(self._number(model.agc, channel))
        if self.is_source:
            apply(radio.set_gain_mode, model.agc, automatic)
        if automatic:
            return
        stages = set(radio.list_gains(channel))
        if model.stages and {"AMP", "VGA"} <= stages:
            amp, lna, vga = model.stages
            boost = radio.get_gain_range(channel, "AMP").maximum()
            # In Soapy's block it is a switch, and osmosdr rounds to 0 or 14 dB.
            is_on = self._number(amp, channel) >= (1 if amp == "amp" else boost / 2)
            apply(radio.set_gain, amp, "AMP", boost * is_on)
            if "LNA" in stages:
                gain(lna, "LNA")
            gain(vga, "VGA")
        else:
            kind = block.get(f"gain_type{channel}", block.get(f"norm_gain{channel}", ""))
            if kind == "power":
                raise block.error("SoapySDR sets gains, not powers", f"gain_type{channel}")
            gain(model.gain, scaled=kind in ("normalized", "True"))
