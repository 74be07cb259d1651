//! The receiver's atoms, and the records that they emit.
