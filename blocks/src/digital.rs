//! Symbols: their timing, their phase, and what they stand for.

mod constellation;
mod costas;
mod decisions;
mod detector;
mod differential;
mod lookup;
mod symbol_clock;
mod symbol_sync;

pub use constellation::*;
pub use costas::*;
pub use decisions::*;
pub use detector::TedType;
pub use differential::*;
pub use lookup::*;
pub use symbol_clock::SymbolClock;
pub use symbol_sync::*;
