"""Windows are never opened: controls are variables, and displays discard."""

from __future__ import annotations

from ._document import Block

_PREFIXES = ("qtgui_", "variable_qtgui_", "wxgui_", "bokehgui_", "variable_bokehgui_", "fosphor_")
_WX_CONTROLS = {
    f"variable_{kind}" for kind in ("check_box", "chooser", "slider", "static_text", "text_box")
}
_GAUGES = {"qtgui_dialgauge", "qtgui_levelgauge", "qtgui_msgdigitalnumbercontrol"}


def is_gui(id: str) -> bool:
    """Whether the block lives in a window."""
    return id.startswith(_PREFIXES) or id in _WX_CONTROLS or id in ("notebook", "video_sdl_sink")


def is_control(block: Block) -> bool:
    """Whether it defines a variable."""
    named = block.id.startswith("variable_") or block.id in _GAUGES
    return named and is_gui(block.id) and "value" in block.parameters
