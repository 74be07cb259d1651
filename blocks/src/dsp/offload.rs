//! What every DSP block does: scale into the firmware's buffers, scale out of them, and count.

use num_complex::{Complex, Complex32};
use sidecore_host::{Backend, Channel, Format, Program, Scaling, Stats};

use super::Options;
use crate::{Context, Error, Io, Item, Result, Sample, Status};

pub(super) struct Offload {
    pub(super) format: Format,
    /// `None` if the ports carry the firmware's own integers.
    scaling: Option<Scaling>,
    backend: Backend,
    channel: Option<Channel>,
    pub(super) stats: Stats,
}

impl Offload {
    pub(super) fn floats(format: Format, options: Options) -> Result<Self> {
        let scaling = Scaling::new(options.scale, options.rounding)?;
        Ok(Self {
            scaling: Some(scaling),
            ..Self::integers(format, options.backend)?
        })
    }

    pub(super) fn integers(format: Format, backend: Backend) -> Result<Self> {
        let mut stats = Stats::default();
        stats.backend = backend.resolve()?.0;
        Ok(Self {
            format,
            scaling: None,
            backend,
            channel: None,
            stats,
        })
    }

    pub(super) fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        let item = match (self.format, self.scaling) {
            (Format::Complex16, Some(_)) => Complex32::ITEM,
            (Format::Real16, Some(_)) => f32::ITEM,
            (Format::Complex16, None) => Complex::<i16>::ITEM,
            (Format::Real16, None) => i16::ITEM,
        };
        (vec![item], vec![item])
    }

    pub(super) fn start(&mut self, context: &mut Context, program: &Program) -> Result<()> {
        let processor = context.processor(self.backend)?;
        let mut channel = processor.load(program)?;
        channel.set_waker(context.waker());
        self.stats = Stats::default();
        (self.stats.backend, self.stats.isa) = (processor.backend(), processor.isa().into());
        self.channel = Some(channel);
        Ok(())
    }

    pub(super) fn channel(&mut self) -> Result<&mut Channel> {
        self.channel
            .as_mut()
            .ok_or_else(|| Error::Run("it has not been started".into()))
    }

    /// Sends at most `limit` samples, and takes what output is ready.
    pub(super) fn work(&mut self, io: &mut Io<'_>, limit: usize) -> Result<Status> {
        let (scaling, width, mut levels) =
            (self.scaling, self.format.components(), self.stats.input);
        let (channel, input, output) = (self.channel()?, &mut io.inputs[0], &mut io.outputs[0]);

        let size = if scaling.is_some() {
            size_of::<f32>()
        } else {
            size_of::<i16>()
        };
        let waiting = input.slice::<u8>().len() / size;
        // While the firmware has work queued, a part-filled buffer would only add a round trip.
        let can_wait =
            channel.in_flight() >= 2 && waiting < channel.buffer_length() && !input.is_last();
        let offered = if can_wait {
            0
        } else {
            waiting.min(limit.saturating_mul(width))
        };
        let (sent, received) = match &scaling {
            Some(scaling) => (
                channel.send_scaled(&input.slice()[..offered], scaling, &mut levels)?,
                channel.receive_scaled(output.slice(), scaling)?,
            ),
            None => (
                channel.send(&input.slice()[..offered])?,
                channel.receive(output.slice())?,
            ),
        };
        input.consume::<u8>(sent * size);
        output.produce::<u8>(received * size);

        let status = Status::done_if(input.is_spent() && channel.is_drained());
        self.stats.clipped_out = channel.clipped();
        self.stats.samples += (sent / width) as u64;
        self.stats.input = levels;
        Ok(status)
    }

    /// Lets the firmware go, and says what is wrong with the scale, given the block's worst gain.
    pub(super) fn finish(&mut self, gain: f64) -> Option<String> {
        self.channel = None;
        self.stats.advice(self.scaling?.scale(), gain)
    }
}
