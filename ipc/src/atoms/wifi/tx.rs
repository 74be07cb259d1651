//! The transmitter's atoms, and the requests that they take.
