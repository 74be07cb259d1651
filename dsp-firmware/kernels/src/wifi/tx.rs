//! Transmitting.
