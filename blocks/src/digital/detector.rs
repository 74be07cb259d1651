//! How early or late a symbol was sampled.

use num_complex::Complex32;

use super::Constellation;

/// A timing error detector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TedType {
    /// Mueller and Müller's. It needs a slicer.
    MuellerAndMuller,
    /// The same over three symbols, with less self-noise. It needs a slicer.
    ModMuellerAndMuller,
    /// The sample between two decisions. It needs a slicer.
    ZeroCrossing,
    /// The sample between two symbols.
    Gardner,
    /// The samples half a symbol before and after.
    EarlyLate,
    /// D'Andrea and Mengali's, for MSK.
    GeneralizedMsk,
    /// Mengali and D'Andrea's, for GMSK.
    Gmsk,
    /// The most likely timing at a low SNR.
    SignalTimesSlope,
    /// The most likely timing at a high SNR.
    SignumTimesSlope,
}

impl TedType {
    pub(super) fn needs_slicer(self) -> bool {
        use TedType::*;
        matches!(self, MuellerAndMuller | ModMuellerAndMuller | ZeroCrossing)
    }

    pub(super) fn needs_slope(self) -> bool {
        matches!(self, Self::SignalTimesSlope | Self::SignumTimesSlope)
    }

    /// The samples that it takes of each symbol.
    pub(super) fn inputs(self) -> usize {
        use TedType::*;
        match self {
            GeneralizedMsk => 4,
            ZeroCrossing | Gardner | EarlyLate | Gmsk => 2,
            _ => 1,
        }
    }
}

pub(super) struct Detector {
    pub(super) kind: TedType,
    pub(super) slicer: Option<Constellation>,
    pub(super) complex: bool,
    /// Its last inputs, and the points that they were taken for, the newest first.
    pub(super) history: [[Complex32; 8]; 2],
}

impl Detector {
    pub(super) fn push(&mut self, sample: Complex32) {
        let decide = |slicer: &Constellation| slicer.points()[slicer.decide(sample)];
        let decision = self.slicer.as_ref().map_or(Complex32::ZERO, decide);
        for (row, newest) in self.history.iter_mut().zip([sample, decision]) {
            row.copy_within(..7, 1);
            row[0] = newest;
        }
    }

    /// The error at the newest input, positive if that was early, and scaled as in GNU Radio.
    /// `further` is the slope there or, for early-late, the sample half a symbol on.
    pub(super) fn error(&self, further: Complex32) -> f32 {
        let [x, d] = &self.history;
        let dot = |a: Complex32, b: Complex32| a.re * b.re + a.im * b.im;
        let squares = |a: usize, b: usize| dot(x[a] * x[a], x[b] * x[b]);
        let sign = |part: f32| if part < 0.0 { -1.0 } else { 1.0 };
        let parts = if self.complex { 2.0 } else { 1.0 };
        let error = match self.kind {
            TedType::MuellerAndMuller => dot(d[1], x[0]) - dot(d[0], x[1]),
            TedType::ModMuellerAndMuller => {
                let both = dot(x[0] - x[2], d[1]) - dot(d[0] - d[2], x[1]);
                (both * parts / 2.0).clamp(-1.0, 1.0)
            }
            TedType::ZeroCrossing => dot(d[2] - d[0], x[1]),
            TedType::Gardner => dot(x[2] - x[0], x[1]),
            TedType::EarlyLate => dot(further - x[1], x[0]),
            TedType::GeneralizedMsk => (squares(1, 5) - squares(3, 7)).clamp(-3.0, 3.0),
            TedType::Gmsk => (squares(1, 3) - squares(0, 2)).clamp(-3.0, 3.0),
            TedType::SignalTimesSlope => dot(x[0], further) / parts,
            TedType::SignumTimesSlope => {
                dot(Complex32::new(sign(x[0].re), sign(x[0].im)), further) / parts
            }
        };
        if error.is_finite() { error } else { 0.0 }
    }
}
