"""Flowgraphs, as in GNU Radio's ``gr``."""

from __future__ import annotations

from enum import IntEnum

from . import _tags as tag_utils
from ._block import SidecoreWarning, basic_block
from ._common import tag_propagation_policy_t
from ._environment import (
    RT_NOT_IMPLEMENTED,
    RT_OK,
    api_version,
    enable_realtime_scheduling,
    log,
    logger,
    major_version,
    minor_version,
    version,
)
from ._fixed_rate import decim_block, interp_block, sync_block
from ._hierarchy import hier_block2
from ._precision import BlockPrecision, Precision
from ._session import WORK_CALLED_PRODUCE, WORK_DONE
from ._signatures import io_signature, io_signature2, io_signature3, io_signaturev, py_io_signature
from ._tags import PythonTag, python_to_tag, tag_t, tag_to_python
from ._top_block import top_block

__all__ = [
    "GR_LSB_FIRST",
    "GR_MSB_FIRST",
    "RT_NOT_IMPLEMENTED",
    "RT_OK",
    "TPP_ALL_TO_ALL",
    "TPP_CUSTOM",
    "TPP_DONT",
    "TPP_ONE_TO_ONE",
    "WORK_CALLED_PRODUCE",
    "WORK_DONE",
    "BlockPrecision",
    "Precision",
    "PythonTag",
    "SidecoreWarning",
    "api_version",
    "basic_block",
    "decim_block",
    "dot_graph",
    "enable_realtime_scheduling",
    "hier_block2",
    "interp_block",
    "io_signature",
    "io_signature2",
    "io_signature3",
    "io_signaturev",
    "log",
    "logger",
    "major_version",
    "minor_version",
    "py_io_signature",
    "python_to_tag",
    "sizeof_char",
    "sizeof_double",
    "sizeof_float",
    "sizeof_gr_complex",
    "sizeof_int",
    "sizeof_short",
    "sync_block",
    "tag_propagation_policy_t",
    "tag_t",
    "tag_to_python",
    "tag_utils",
    "top_block",
    "types",
    "version",
]

sizeof_char = 1
sizeof_short = 2
sizeof_int = 4
sizeof_float = 4
sizeof_double = 8
sizeof_gr_complex = 8

GR_MSB_FIRST, GR_LSB_FIRST = 0, 1
TPP_DONT, TPP_ALL_TO_ALL, TPP_ONE_TO_ONE, TPP_CUSTOM = tag_propagation_policy_t


class types(IntEnum):
    """What the items of a PDU's stream are."""

    byte_t = 0
    short_t = 1
    int_t = 2
    float_t = 3
    complex_t = 4


def dot_graph(graph: top_block) -> str:
    """``graph.dot_graph()``."""
    return graph.dot_graph()
