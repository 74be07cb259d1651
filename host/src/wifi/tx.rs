//! The transmitter.
