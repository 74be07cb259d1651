"""Settings of GNU Radio's scheduler, which generated code makes and which change nothing here."""

from __future__ import annotations

from collections.abc import Sequence


class tuning:
    """What blocks and flowgraphs accept and ignore: Sidecore sizes buffers and places threads."""

    def set_min_output_buffer(self, *port_and_size: int) -> None:
        """No effect."""

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        """No effect."""

    def set_min_noutput_items(self, m: int) -> None:
        """No effect."""

    def set_max_noutput_items(self, m: int) -> None:
        """No effect, except on a Python block."""

    def unset_max_noutput_items(self) -> None:
        """Undo ``set_max_noutput_items``."""

    def set_alignment(self, multiple: int) -> None:
        """No effect."""

    def set_processor_affinity(self, mask: Sequence[int]) -> None:
        """No effect."""

    def unset_processor_affinity(self) -> None:
        """No effect."""

    def set_thread_priority(self, priority: int) -> None:
        """No effect."""

    def set_log_level(self, level: str) -> None:
        """No effect."""
