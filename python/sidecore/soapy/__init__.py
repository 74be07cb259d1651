"""Radios, through SoapySDR, which loads when it is first used."""

from ._blocks import devices, sink, source
from ._settings import arginfo_t, block, range_t

__all__ = ["arginfo_t", "block", "devices", "range_t", "sink", "source"]
