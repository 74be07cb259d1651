"""Python blocks whose outputs keep step with their inputs. They override ``work``."""

from __future__ import annotations

from ._block import basic_block
from ._gateway import Signature


class sync_block(basic_block):
    """Gives one item for each that it takes. A source has no ``in_sig``, a sink no ``out_sig``."""

    def __init__(self, name: str, in_sig: Signature, out_sig: Signature) -> None:
        basic_block.__init__(self, name, in_sig, out_sig)
        self._fix_rate(1, 1)


class decim_block(basic_block):
    """Gives one item for every ``decim`` that it takes."""

    def __init__(self, name: str, in_sig: Signature, out_sig: Signature, decim: int) -> None:
        basic_block.__init__(self, name, in_sig, out_sig)
        self._fix_rate(1, decim)


class interp_block(basic_block):
    """Gives ``interp`` items for each that it takes."""

    def __init__(self, name: str, in_sig: Signature, out_sig: Signature, interp: int) -> None:
        basic_block.__init__(self, name, in_sig, out_sig)
        self._fix_rate(interp, 1)
