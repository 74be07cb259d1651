"""What every block has: names, ports, and a way with tags."""

from __future__ import annotations

import itertools
from enum import IntEnum
from typing import TypeVar, Union

from . import _native, pmt
from ._arguments import count, sample_rate
from ._native import ports
from ._signatures import io_signature
from ._tuning import tuning
from .pmt._base import for_user

PortName = Union[str, pmt.pmt_base]
_Self = TypeVar("_Self")

_ids = itertools.count()


class tag_propagation_policy_t(IntEnum):
    """Which outputs get the tags of an input."""

    TPP_DONT = 0
    TPP_ALL_TO_ALL = 1
    TPP_ONE_TO_ONE = 2
    TPP_CUSTOM = 3


def port_name(port: PortName) -> str:
    """The name of a message port, which may be given as a symbol."""
    return port if isinstance(port, str) else pmt.symbol_to_string(port)


class common(tuning):
    """The part of ``basic_block`` that does not depend on its language."""

    _block: _native.Block
    __alias: str | None = None
    __rate: float | None = None
    __id: int | None = None
    __policy = tag_propagation_policy_t.TPP_ALL_TO_ALL
    __delay = 0

    def name(self) -> str:
        """The kind of block, as messages name it."""
        return self._block.name()

    def __repr__(self) -> str:
        return f"<sidecore block {self._block_label()}>"

    def _block_name(self) -> str:
        """``name()``, which a user's block may have hidden."""
        return self._block.name()

    def _block_label(self) -> str:
        return (
            self._block_name() if self.__alias is None else f"{self.__alias} ({self._block_name()})"
        )

    def to_basic_block(self: _Self) -> _Self:
        """The block itself."""
        return self

    def unique_id(self) -> int:
        """A number that no other block has."""
        if self.__id is None:
            self.__id = next(_ids)
        return self.__id

    def symbol_name(self) -> str:
        """Its kind and that number."""
        return f"{self._block_name()}{self.unique_id()}"

    def set_block_alias(self, name: str) -> None:
        """Give it a name of its own, for errors and warnings."""
        self.__alias = str(name)
        self._tell_native()

    def alias(self) -> str:
        """That name, or else ``symbol_name()``."""
        return self.symbol_name() if self.__alias is None else self.__alias

    def alias_pmt(self) -> pmt.pmt_base:
        """The same as a symbol."""
        return for_user(pmt.intern(self.alias()))

    def alias_set(self) -> bool:
        """Whether it has a name of its own."""
        return self.__alias is not None

    def declare_sample_rate(self, rate: float) -> None:
        """The items in a second on its input, or on a source's output.

        ``auto`` keeps DSP blocks off a core that is too slow for their streams.
        """
        self.__rate = sample_rate(rate)
        self._tell_native()

    def _tell_native(self) -> None:
        """Tell the native block what has been set."""
        if self.__alias is not None:
            ports.set_alias(self._block, self.__alias)
        if self.__rate is not None:
            ports.declare_sample_rate(self._block, self.__rate)
        carries = self.__policy.name not in ("TPP_DONT", "TPP_CUSTOM")
        ports.set_tag_delay(self._block, self.__delay if carries else None)

    def _port_sizes(self, outputs: bool) -> tuple[int, list[int]]:
        """How many ports of one side must be connected, and the item size of each."""
        return ports.sizes(self._block, outputs)

    def input_signature(self) -> io_signature:
        """Its stream inputs."""
        least, sizes = self._port_sizes(False)
        return io_signature.makev(least, len(sizes), sizes)

    def output_signature(self) -> io_signature:
        """Its stream outputs."""
        least, sizes = self._port_sizes(True)
        return io_signature.makev(least, len(sizes), sizes)

    def _message_ports(self, outputs: bool) -> list[str]:
        return ports.message_ports(self._block, outputs)

    def message_ports_in(self) -> pmt.pmt_base:
        """The names of its message inputs, as a vector of symbols."""
        return for_user(pmt.to_pmt(self._message_ports(False)))

    def message_ports_out(self) -> pmt.pmt_base:
        """The names of its message outputs."""
        return for_user(pmt.to_pmt(self._message_ports(True)))

    def has_msg_port(self, which_port: PortName) -> bool:
        """Whether it has a message input or output of that name."""
        return port_name(which_port) in self._message_ports(False) + self._message_ports(True)

    def _post(self, which_port: PortName, msg: pmt.pmt_base) -> None:
        """Send ``msg`` to one of its message inputs. If it is not running, its next run gets it."""
        ports.post(self._block, port_name(which_port), msg)

    def post(self, which_port: PortName, msg: pmt.pmt_base) -> None:
        """As ``_post``."""
        self._post(which_port, msg)

    def message_port_pub(self, port_id: PortName, msg: pmt.pmt_base) -> None:
        """Send ``msg`` from one of its message outputs. Any thread may, while it runs."""
        ports.publish(self._block, port_name(port_id), msg)

    def _pairs_ports(self) -> bool:
        """Whether it can follow ``TPP_ONE_TO_ONE``."""
        return all(len(self._port_sizes(outputs)[1]) <= 1 for outputs in (False, True))

    def set_tag_propagation_policy(self, p: int) -> None:
        """Choose which outputs get the tags of each input: one of ``gr.TPP_*``."""
        policy = tag_propagation_policy_t(int(p))
        if policy.name == "TPP_ONE_TO_ONE" and not self._pairs_ports():
            raise ValueError(
                f"{self._block_label()}: only Python blocks can pass tags port by port"
            )
        self.__policy = policy
        self._tell_native()

    def tag_propagation_policy(self) -> tag_propagation_policy_t:
        """That choice."""
        return self.__policy

    def declare_sample_delay(self, *port_and_delay: int) -> None:
        """Move the tags that it passes on later, by this many input items, on every port."""
        self.__delay = count("the delay", port_and_delay[-1])
        self._tell_native()

    def sample_delay(self, which: int = 0) -> int:
        """That delay."""
        return self.__delay

    def _port_positions(self) -> tuple[list[int], list[int]]:
        return ports.positions(self._block)

    def __position(self, outputs: bool, port: int) -> int:
        positions = self._port_positions()[outputs]
        if not 0 <= port < max(len(positions), self._port_sizes(outputs)[0]):
            raise IndexError(
                f"{self._block_label()} has no {'output' if outputs else 'input'} {port}"
            )
        return positions[port] if positions else 0

    def nitems_read(self, which_input: int) -> int:
        """The items that an input has consumed in this run. DSP blocks have ``stats`` instead."""
        return self.__position(False, which_input)

    def nitems_written(self, which_output: int) -> int:
        """The items that an output has produced."""
        return self.__position(True, which_output)
