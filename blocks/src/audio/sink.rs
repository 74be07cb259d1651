//! Playing sound.

use std::time::Instant;

use super::pcm::{LATENCY, Pcm, Way};
use super::{Card, further_ports};
use crate::live::{Silence, TIMEOUT, warning};
use crate::{Block, Context, Ending, Error, Handle, Input, Io, Item, Result, Sample, Status};

const NAME: &str = "audio_sink";

/// The most frames in one call.
const FRAMES: usize = 4_096;

/// Plays its inputs.
pub struct Sink {
    card: Card,
    ok_to_block: bool,
    pcm: Option<Pcm>,
    run: Playing,
}

#[derive(Default)]
struct Playing {
    interleaved: Vec<f32>,
    silence: Silence,
    /// When the device last took samples, unless it has been started since.
    fed: Option<Instant>,
    underruns: u64,
    dropped: u64,
    clipped: u64,
}

/// Plays on the ALSA device `device_name`, or on the default one for `""`. Unless `ok_to_block`,
/// it drops what the device has no room for, so as not to hold up a source with its own clock.
pub fn sink(sampling_rate: f64, device_name: &str, ok_to_block: bool) -> Result<Handle<Sink>> {
    Ok(Handle::new(Sink {
        card: Card::new(sampling_rate, device_name).map_err(Error::of(NAME))?,
        ok_to_block,
        pcm: None,
        run: Playing::default(),
    }))
}

impl Sink {
    /// How often the device ran out of samples, in the current run or the latest.
    pub fn underruns(&self) -> u64 {
        self.run.underruns
    }
}

impl Playing {
    /// Offers the first `frames` of `inputs`, and gives how many were taken, unless it had run dry.
    fn play(
        &mut self,
        pcm: &mut Pcm,
        inputs: &[Input<'_>],
        frames: usize,
    ) -> Result<Option<usize>> {
        self.interleaved.resize(frames * pcm.channels, 0.0);
        for (channel, input) in (0..pcm.channels).zip(inputs.iter().cycle()) {
            let places = self.interleaved[channel..].iter_mut().step_by(pcm.channels);
            for (place, sample) in places.zip(input.slice::<f32>()) {
                *place = if sample.is_nan() {
                    0.0
                } else {
                    sample.clamp(-1.0, 1.0)
                };
            }
        }
        let taken = pcm.write(&self.interleaved)?;
        let played = inputs
            .iter()
            .flat_map(|input| &input.slice::<f32>()[..taken.unwrap_or(0)]);
        self.clipped += played.filter(|sample| sample.abs() > 1.0).count() as u64;
        self.underruns += u64::from(taken.is_none());
        Ok(taken)
    }
}

impl Block for Sink {
    fn name(&self) -> &'static str {
        NAME
    }

    fn sample_rate(&self) -> Option<f64> {
        Some(self.card.rate.into())
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![f32::ITEM], vec![])
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (further_ports(), vec![])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.run = Playing::default();
        self.pcm = Some(Pcm::open(&self.card, Way::Play, context.connected().0)?);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (Some(pcm), run, began) = (&mut self.pcm, &mut self.run, Instant::now()) else {
            return Ok(Status::Done);
        };
        let waiting = io.inputs.iter().map(|input| input.slice::<f32>().len());
        let frames = waiting.fold(FRAMES, usize::min);
        if frames == 0 {
            if io.inputs.iter().any(Input::is_spent) {
                pcm.drain();
                return Ok(Status::Done);
            }
            // A device starts once it is full, which a short sound may never make it.
            if run.fed.take_if(|fed| fed.elapsed() >= LATENCY).is_some() {
                pcm.start();
            } else if run.fed.is_some() {
                io.wake_after(LATENCY);
            }
            return Ok(Status::Open);
        }
        let taken = match run.play(pcm, &io.inputs, frames)? {
            Some(taken @ 1..) => {
                run.silence.end();
                run.fed = Some(began);
                taken
            }
            // The stream's buffers hold seconds of sound, which nobody wants after a stop.
            Some(0) if io.stopping => return Ok(Status::Done),
            Some(0) if !self.ok_to_block => {
                run.dropped += frames as u64;
                frames
            }
            outcome => {
                if outcome.is_some() {
                    pcm.wait();
                }
                run.silence.bear(began, Some(TIMEOUT), &pcm.label)?;
                0
            }
        };
        (io.inputs.iter_mut()).for_each(|input| input.consume::<f32>(taken));
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.pcm = None;
        Ok(warning(&[
            (
                self.run.underruns,
                "underrun",
                "the sound has gaps, as its samples came too slowly. Check that their rate is the sink's.",
            ),
            (
                self.run.dropped,
                "dropped sample",
                "they came faster than they could be played, and ok_to_block is false.",
            ),
            (
                self.run.clipped,
                "clipped sample",
                "sound holds only ±1.0. Lower the volume.",
            ),
        ]))
    }

    fn may_wait(&self) -> bool {
        true
    }
}
