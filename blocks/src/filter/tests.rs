//! The filters that hold samples back, when their ports are nearly empty or nearly full.

use num_complex::Complex32;

use super::*;
use crate::channels::{Impairments, channel_model};
use crate::{AnyHandle, Context, Io, Status};

/// Runs `block` with at most `offered` items in, and `room` items out, per call.
fn run(block: &AnyHandle, mut input: &[f32], offered: usize, room: usize) -> Vec<f32> {
    let offered = offered * block.inputs()[0].size() / 4;
    let mut buffer = vec![0.0_f32; room * block.outputs()[0].size() / 4];
    let (mut block, mut result) = (block.lock(), Vec::new());
    block.start(&mut Context::new()).unwrap();
    loop {
        let waiting = bytemuck::cast_slice(&input[..offered.min(input.len())]);
        let mut io = Io::of_slices(
            waiting,
            offered >= input.len(),
            bytemuck::cast_slice_mut(&mut buffer),
        );
        let status = block.work(&mut io).unwrap();
        let (consumed, produced) = (io.inputs[0].consumed / 4, io.outputs[0].produced / 4);
        input = &input[consumed..];
        result.extend_from_slice(&buffer[..produced]);
        if status == Status::Done {
            return result;
        }
        assert!(consumed + produced > 0, "{} is stuck", block.name());
    }
}

#[test]
fn output_is_the_same_however_little_fits_the_ports() {
    let input: Vec<f32> = (0..20_002)
        .map(|n| (f64::from(n).powi(2)).sin() as f32)
        .collect();
    for length in [5, 200] {
        let real = &input[100..][..length];
        let complex: &[Complex32] = bytemuck::cast_slice(&input[100..][..2 * length]);
        let impairments = Impairments {
            epsilon: 1.01,
            taps: complex.to_vec(),
            frequency_offset: 0.01,
            noise_voltage: 0.1,
            ..Impairments::default()
        };
        let blocks: [AnyHandle; 8] = [
            (&channel_model(impairments).unwrap()).into(),
            (&fir_filter_ccc(1, complex).unwrap()).into(),
            (&fir_filter_fcc(3, complex).unwrap()).into(),
            (&freq_xlating_fir_filter_ccf(2, real, 0.1, 1.0).unwrap()).into(),
            (&freq_xlating_fir_filter_fcc(1, complex, 0.1, 1.0).unwrap()).into(),
            (&interp_fir_filter_ccc(3, complex).unwrap()).into(),
            (&rational_resampler_fff(6, 4, real, 0.0).unwrap()).into(),
            (&rational_resampler_ccf(2, 7, real, 0.0).unwrap()).into(),
        ];
        for block in &blocks {
            let whole = run(block, &input, 1 << 16, 1 << 16);
            assert!(whole.len() > 5000);
            for (offered, room) in [(1, 1), (1 << 16, 1), (1, 1 << 16), (777, 130)] {
                let cut = run(block, &input, offered, room);
                assert!(
                    cut == whole,
                    "{} with {offered} in, {room} out",
                    block.name()
                );
            }
        }
    }
}
