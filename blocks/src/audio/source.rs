//! Recording sound.

use std::time::Instant;

use super::pcm::{Pcm, Way};
use super::{Card, further_ports};
use crate::live::{OVERRUN, Silence, TIMEOUT, warning};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Result, Sample, Status, Tag};

const NAME: &str = "audio_source";

/// The most frames in one call.
const FRAMES: usize = 1_024;

/// Gives what a device hears. The first sample after an overrun has the tag `rx_overrun`.
pub struct Source {
    card: Card,
    pcm: Option<Pcm>,
    interleaved: Vec<f32>,
    silence: Silence,
    overruns: u64,
}

/// Records from the ALSA device `device_name`, or from the default one for `""`.
pub fn source(sampling_rate: f64, device_name: &str) -> Result<Handle<Source>> {
    Ok(Handle::new(Source {
        card: Card::new(sampling_rate, device_name).map_err(Error::of(NAME))?,
        pcm: None,
        interleaved: Vec::new(),
        silence: Silence::default(),
        overruns: 0,
    }))
}

impl Source {
    /// How often samples were lost, in the current run or the latest.
    pub fn overruns(&self) -> u64 {
        self.overruns
    }
}

impl Block for Source {
    fn name(&self) -> &'static str {
        NAME
    }

    fn sample_rate(&self) -> Option<f64> {
        Some(self.card.rate.into())
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![f32::ITEM])
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], further_ports())
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        (self.overruns, self.silence) = Default::default();
        self.pcm = Some(Pcm::open(&self.card, Way::Record, context.connected().1)?);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let rooms = io
            .outputs
            .iter_mut()
            .map(|output| output.slice::<f32>().len());
        let (room, began) = (rooms.fold(FRAMES, usize::min), Instant::now());
        let Some(pcm) = self.pcm.as_mut().filter(|_| room > 0) else {
            return Ok(Status::Open);
        };
        self.interleaved.resize(room * pcm.channels, 0.0);
        match pcm.read(&mut self.interleaved)? {
            Some(0) => pcm.wait(),
            Some(frames) => {
                for (channel, output) in io.outputs.iter_mut().enumerate() {
                    let samples = self.interleaved[channel..].iter().step_by(pcm.channels);
                    (output.slice::<f32>().iter_mut().zip(samples))
                        .for_each(|(place, sample)| *place = *sample);
                    output.produce::<f32>(frames);
                }
                self.silence.end();
                return Ok(Status::Again);
            }
            None => {
                self.overruns += 1;
                for output in &mut io.outputs {
                    output.add_tag(Tag::new(output.position(), OVERRUN, self.overruns));
                }
            }
        }
        self.silence.bear(began, Some(TIMEOUT), &pcm.label)?;
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.pcm = None;
        let advice = "sound was lost, as it was not read in time.";
        Ok(warning(&[(self.overruns, "overrun", advice)]))
    }

    fn may_wait(&self) -> bool {
        true
    }
}
