//! A frame's channel estimate, tone by tone.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use sidecore_ipc::atoms::wifi::newer::rx::Estimate;
use sidecore_kernels::wifi::newer::Width;
use sidecore_kernels::wifi::standard::SIZE;

use super::{Air, Rate};

/// The channel that a frame's training has shown, with the sender's cyclic shifts.
///
/// Its mean power is 1, and its delays count from the frame's `sample`. The standard's rotation of
/// the upper tones is taken out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Csi {
    /// The tones, from the channel's centre in steps of a 64th of 20 MHz, or of a narrower channel.
    /// An 802.11a frame has those of each subchannel, whether it was sent there or not.
    pub subcarriers: Vec<i32>,
    /// For each antenna and each stream: the gain on each of those.
    pub gains: Vec<Vec<Vec<Complex32>>>,
}

fn turns(turns: f64) -> Complex64 {
    Complex64::cis(TAU * turns)
}

impl Csi {
    /// `None` if `rows` are too few for such a frame.
    pub(super) fn new(air: Air, rate: Rate, rows: &[Estimate]) -> Option<Self> {
        let bin = |place: usize| {
            let [i, q] = rows.get(place / SIZE)?.bins[place % SIZE].map(|part| part.get().into());
            Some(Complex64::new(i, q))
        };
        let (first, size) = (rows.first()?, air.width().size());
        let (early, centre) = (f64::from(first.early.get()), i32::from(first.centre.get()));
        let tones: Vec<i32> = match rate.mode() {
            Ok(mode) => mode.width().tones().collect(),
            Err(_) => (air.width().centres())
                .flat_map(|centre| (-26..=26).filter(|it| *it != 0).map(move |it| centre + it))
                .collect(),
        };
        let gain = |antenna: usize, stream: usize, tone: i32| match rate.mode() {
            Ok(mode) => {
                let own = mode.width().size();
                bin((antenna * rate.streams() + stream) * own + (tone + own as i32 / 2) as usize)
            }
            // Each branch has heard all subchannels on top of one another, a sample later.
            Err(_) => {
                let own = (tone + i32::from(air.width() != Width::Mhz20) * 32) as usize % SIZE;
                let heard = |branch: usize| {
                    let delay = f64::from(tone) * branch as f64 / size as f64;
                    let rotation = f64::from(air.width().rotation(tone)) / 4.0;
                    let row = antenna * air.subchannels() + branch;
                    Some(bin(row * SIZE + own)? * turns(-delay - rotation))
                };
                (0..air.subchannels()).map(heard).sum()
            }
        };
        let way = |antenna, stream| -> Option<Vec<_>> {
            let timed = |tone: &i32| {
                let advance = f64::from(centre + tone) * early / SIZE as f64;
                Some(gain(antenna, stream, *tone)? * turns(advance))
            };
            tones.iter().map(timed).collect()
        };
        let antenna = |antenna| (0..rate.streams()).map(|it| way(antenna, it)).collect();
        let gains: Vec<Vec<_>> = (0..air.antennas()).map(antenna).collect::<Option<_>>()?;
        let all = gains.iter().flatten().flatten();
        let power = all.clone().map(Complex64::norm_sqr).sum::<f64>() / all.count() as f64;
        let scale = power.max(f64::MIN_POSITIVE).sqrt().recip();
        let narrow =
            |it: &Complex64| Complex32::new((it.re * scale) as f32, (it.im * scale) as f32);
        let narrow = |way: &Vec<_>| way.iter().map(narrow).collect();
        Some(Self {
            subcarriers: tones.iter().map(|tone| centre + tone).collect(),
            gains: (gains.iter().map(|it| it.iter().map(narrow).collect())).collect(),
        })
    }
}
