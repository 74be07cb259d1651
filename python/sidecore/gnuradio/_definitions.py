"""GNU Radio Companion's definitions of the blocks, made from their signatures."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from .. import dsp, wifi

DSP_BLOCKS = [name for name in dsp.__all__ if name != "Stats"]

_TYPES = {"c": "complex", "f": "float", "b": "byte", "s": "sc16"}

#: The input and output of the blocks whose names do not end with them.
_PORTS = {
    "complex_to_mag_squared_dsp": "cf",
    "extended_decoder_dsp": "fb",
    "extended_encoder_dsp": "bb",
    "fm_deemph_dsp": "ff",
    "loopback_ci16": "ss",
    "nbfm_rx_dsp": "cf",
    "wfm_rcv_dsp": "cf",
}

#: The arguments whose setter is not ``set_`` and their name.
_SETTERS = {"coeffs": "set_taps"}

#: The arguments that a dialog leaves out.
_HIDDEN = {"self", "on_frame", "output", "frequency"}


def _definition(name: str, documented: Any, parameters: list[Any], call: str) -> dict[str, Any]:
    return {
        "id": f"sidecore_{name}",
        "label": name,
        "category": "[Sidecore]",
        "flags": ["python"],
        "parameters": parameters,
        "templates": {
            "imports": "import sidecore.gnuradio",
            "make": f"sidecore.gnuradio.{name}({call})",
        },
        "documentation": inspect.getdoc(documented) or "",
        "file_format": 1,
    }


def _from_signature(name: str, block: type, ports: str) -> dict[str, Any]:
    plain = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    arguments = {
        key: argument
        for key, argument in inspect.signature(block).parameters.items()
        if argument.kind in plain and key not in _HIDDEN
    }
    parameters = [
        {"id": key, "label": key, "dtype": "raw"}
        | ({} if each.default is each.empty else {"default": repr(each.default), "hide": "part"})
        for key, each in arguments.items()
    ]
    call = ", ".join(f"{key}=${{{key}}}" for key in arguments)
    definition = _definition(name, block, parameters, call)
    setters = {key: _SETTERS.get(key, f"set_{key}") for key in arguments}
    definition["templates"]["callbacks"] = [
        f"{setter}(${{{key}}})" for key, setter in setters.items() if hasattr(block, setter)
    ]
    vlen = next((f"${{{key}}}" for key in ("vlen", "fft_size") if key in arguments), 1)
    for side, letter in zip(("inputs", "outputs"), ports):
        definition[side] = [{"domain": "stream", "dtype": _TYPES[letter], "vlen": vlen}]
    return definition


def _chain() -> dict[str, Any]:
    from ._chain import chain

    example = "[sidecore.dsp.fir_filter_ccf_dsp(2, [0.5, 0.5]), sidecore.dsp.agc_cc_dsp()]"
    parameters: list[Any] = [
        {"id": "blocks", "label": "Blocks", "dtype": "raw", "default": example}
    ]
    ports = {}
    for side in ("input", "output"):
        kind, vlen = f"{side}_type", f"{side}_vlen"
        parameters += [
            {"id": kind, "label": f"{side.title()} type", "dtype": "enum", "hide": "part"}
            | {"options": ["complex", "float", "byte", "short"]},
            {"id": vlen, "label": f"{side.title()} vector", "dtype": "int", "hide": "part"}
            | {"default": "1"},
        ]
        ports[f"{side}s"] = [{"domain": "stream", "dtype": f"${{{kind}}}", "vlen": f"${{{vlen}}}"}]
    return _definition("chain", chain, parameters, "*${blocks}") | ports


def definitions() -> Iterator[dict[str, Any]]:
    """Each block's, as the contents of a ``.block.yml`` file."""
    for name in DSP_BLOCKS:
        ports = _PORTS.get(name) or re.findall(r"_v?([cf]{2})[cf]?(?:_dsp)?$", name)[0]
        yield _from_signature(name, getattr(dsp, name), ports)
    yield _chain()
    frames = {"domain": "message", "id": "frames", "optional": True}
    receiver = _from_signature("wifi_receiver", wifi.receiver, "c")
    receiver["inputs"][0]["multiplicity"] = "${antennas}"
    yield receiver | {"outputs": [frames]}


def write(folder: Path) -> int:
    """Write each definition to a file in ``folder``, and return their number."""
    folder.mkdir(parents=True, exist_ok=True)
    written = list(definitions())
    for definition in written:
        path = folder / f"{definition['id']}.block.yml"
        draft = path.with_suffix(".new")
        draft.write_text(yaml.safe_dump(definition, sort_keys=False), encoding="utf-8")
        draft.replace(path)
    return len(written)
