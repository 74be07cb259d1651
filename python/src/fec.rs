//! Convolutional codes, and the blocks that take them.

#[pyo3::pymodule]
pub mod fec {
    use pyo3::prelude::*;
    use sidecore::fec::{self, Mode};
    use sidecore::{Error, dsp};

    use crate::blocks::Block;
    use crate::dsp::{DspBlock, Options};
    use crate::errors::OrRaise;

    /// `frame_size`, `k`, `rate`, `polys`, `start_state`, `mode` and `padded`.
    type Arguments = (usize, usize, usize, Vec<i32>, usize, u64, bool);

    #[pyclass(frozen, eq)]
    #[derive(PartialEq)]
    pub struct Encoder(fec::CcEncoder);

    #[pymethods]
    impl Encoder {
        #[new]
        fn new(arguments: Arguments) -> PyResult<Self> {
            let (size, k, rate, polys, start, mode, padded) = arguments;
            let mode = Mode::try_from(mode).map_err(Error::of("cc_encoder"));
            let made = fec::cc_encoder_make(size, k, rate, &polys, start, mode.or_raise()?, padded);
            made.map(Self).or_raise()
        }

        fn frame_sizes(&self) -> (usize, u64) {
            self.0.frame_sizes()
        }

        fn plain(&self) -> PyResult<Block> {
            Block::of(fec::encoder(&self.0))
        }

        fn extended(&self, puncpat: &str) -> PyResult<Block> {
            Block::of(fec::extended_encoder(&self.0, puncpat))
        }

        fn dsp(&self, py: Python<'_>, puncpat: &str, options: &Options) -> PyResult<Py<DspBlock>> {
            let made = dsp::extended_encoder_dsp(&self.0, puncpat, options.0.clone());
            DspBlock::wrap(py, made)
        }
    }

    #[pyclass(frozen, eq)]
    #[derive(PartialEq)]
    pub struct Decoder(fec::CcDecoder);

    #[pymethods]
    impl Decoder {
        #[new]
        fn new(arguments: Arguments, end: Option<usize>) -> PyResult<Self> {
            let (size, k, rate, polys, start, mode, padded) = arguments;
            let mode = Mode::try_from(mode).map_err(Error::of("cc_decoder"));
            fec::cc_decoder_make(size, k, rate, &polys, start, end, mode.or_raise()?, padded)
                .map(Self)
                .or_raise()
        }

        fn frame_sizes(&self) -> (usize, u64) {
            self.0.frame_sizes()
        }

        fn plain(&self) -> PyResult<Block> {
            Block::of(fec::decoder(&self.0))
        }

        fn extended(&self, puncpat: &str) -> PyResult<Block> {
            Block::of(fec::extended_decoder(&self.0, puncpat))
        }

        fn dsp(&self, py: Python<'_>, puncpat: &str, options: &Options) -> PyResult<Py<DspBlock>> {
            let made = dsp::extended_decoder_dsp(&self.0, puncpat, options.0.clone());
            DspBlock::wrap(py, made)
        }
    }
}
