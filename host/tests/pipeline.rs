//! Chains as they run: their scales, their swaps and their endings.

use std::sync::Arc;

use sidecore_host::stages::fir::NarrowFir;
use sidecore_host::{Backend, Chain, Encoding, Error, Feed, OnFault, Pipeline, Processor, Stage};

struct Widen;

impl Stage for Widen {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        chain.widen();
        Ok(())
    }
}

fn open(feed: Feed, stages: Vec<Arc<dyn Stage>>) -> Pipeline {
    let processor = Processor::open(Backend::Process).unwrap();
    Pipeline::open(&processor, feed, stages, OnFault::Raise).unwrap()
}

#[test]
fn a_32_bit_wire_keeps_every_bit_of_its_input() {
    let average = NarrowFir {
        taps: vec![0.5, 0.5],
        interpolation: 1,
        scale: 100.0,
    };
    let mut pipeline = open(
        Feed::floats(false, 100.0),
        vec![Arc::new(average), Arc::new(Widen)],
    );
    let output: Vec<f32> = pipeline.process(&[1.0_f32, 2.0, -300.0]).unwrap();
    for (got, wanted) in output.iter().zip([0.5, 1.5, -149.0]) {
        assert!((got / wanted - 1.0).abs() < 2e-7, "{output:?}");
    }
    assert_eq!(output.len(), 3);
}

#[test]
fn an_rtl_sdrs_bytes_have_a_full_scale_of_one() {
    let feed = Feed::Integers {
        complex: true,
        encoding: Encoding::U8,
        scale: 32_768.0,
    };
    let output: Vec<f32> = open(feed, vec![]).process(&[0_u8, 255, 127, 128]).unwrap();
    assert_eq!(output, [-127.5, 127.5, -0.5, 0.5].map(|x| x / 128.0));
}
