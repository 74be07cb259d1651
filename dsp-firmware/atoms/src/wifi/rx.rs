//! The receiver's atoms.
