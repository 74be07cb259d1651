"""The Wi-Fi receiver, as a block of GNU Radio."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

import pmt

from .. import wifi
from ._chain import chain

_PORT = "frames"


class wifi_receiver(chain):
    """``sidecore.wifi.receiver``, with the same arguments, and an input for each antenna.

    Each frame leaves the message port ``"frames"`` as a PDU: its fields, and its bytes. If nothing
    else takes the frames, they wait for ``frames()``.
    """

    def __init__(
        self,
        *arguments: Any,
        on_frame: Callable[[wifi.Frame], object] | None = None,
        **keywords: Any,
    ) -> None:
        kept: deque[wifi.Frame] = deque()
        port, keeps = pmt.intern(_PORT), keywords.get("output") is None

        def deliver(frame: wifi.Frame) -> None:
            if on_frame is not None:
                on_frame(frame)
            if not pmt.is_null(worker().message_subscribers(port)):
                fields = {key: value for key, value in frame.items() if key != "psdu"}
                data = pmt.init_u8vector(len(frame["psdu"]), list(frame["psdu"]))
                worker().message_port_pub(port, pmt.cons(pmt.to_pmt(fields), data))
            elif on_frame is None and keeps:
                kept.append(frame)

        super().__init__(wifi.receiver(*arguments, on_frame=deliver, **keywords))
        # The receiver holds ``deliver`` out of the collector's sight, so that must not hold it.
        worker: Callable[[], Any] = weakref.ref(self._worker)
        self._kept = kept
        self._worker.message_port_register_out(port)
        self.message_port_register_hier_out(_PORT)
        self.msg_connect(self._worker, _PORT, self, _PORT)

    def frames(self) -> list[wifi.Frame]:
        """Take the frames that have waited since the last call."""
        return [self._kept.popleft() for _ in range(len(self._kept))]
