//! The transmitter's atoms.
