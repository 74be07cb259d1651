"""Sidecore beside GNU Radio, in one run: ``./do benchmark``."""
