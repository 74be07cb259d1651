//! What every DSP block does: scale into the firmware's buffers, scale out of them, and count.

use num_complex::{Complex, Complex32};
use sidecore_host::{Backend, Channel, Format, Program, Scaling, Stats};

use super::Options;
use crate::{Context, Error, Io, Item, Result, Sample, Status};

pub(super) struct Offload {
    pub(super) format: Format,
    /// `None` if the ports carry the firmware's own integers.
    scaling: Option<Scaling>,
    options: Options,
    channel: Option<Channel>,
    pub(super) stats: Stats,
}

impl Offload {
    pub(super) fn floats(format: Format, options: Options) -> Result<Self> {
        let scaling = Scaling::new(options.scale, options.rounding)?;
        Ok(Self {
            scaling: Some(scaling),
            ..Self::integers(format, options)?
        })
    }

    pub(super) fn integers(format: Format, options: Options) -> Result<Self> {
        let mut stats = Stats::default();
        stats.backend = options.setup().resolve()?.backend;
        Ok(Self {
            format,
            scaling: None,
            options,
            channel: None,
            stats,
        })
    }

    pub(super) fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        let item = match (self.format, self.scaling) {
            (Format::Complex16, Some(_)) => Complex32::ITEM,
            (Format::Real16, Some(_)) => f32::ITEM,
            (Format::Complex16, None) => Complex::<i16>::ITEM,
            _ => i16::ITEM,
        };
        (vec![item], vec![item])
    }

    pub(super) fn start(&mut self, context: &mut Context, program: &Program) -> Result<()> {
        let (setup, on_fault) = (self.options.setup(), self.options.on_fault);
        let mut processor = context.processor(setup.clone())?;
        let mut channel = match processor.load_with(program, on_fault) {
            // `auto` puts on the CPU what a co-processor has no room for.
            Err(sidecore_host::Error::Exhausted(_)) if setup.resolve()?.automatic => {
                processor = context.processor(Backend::Cpu)?;
                processor.load(program)?
            }
            loaded => loaded?,
        };
        channel.set_waker(context.waker());
        self.stats = Stats::default();
        (self.stats.backend, self.stats.isa) = (processor.backend(), processor.isa().into());
        self.stats.instructions = (processor.backend() == Backend::Qemu).then_some(0);
        self.stats.cycles = (processor.backend() == Backend::Remoteproc).then_some(0);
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
        self.stats.samples += (sent / width) as u64;
        self.stats.input = levels;
        self.take_counts(io);
        Ok(status)
    }

    /// Brings the stats up to date with the channel, and warns of a recovery as it happens.
    fn take_counts(&mut self, io: &mut Io<'_>) {
        let (Some(channel), stats) = (&self.channel, &mut self.stats) else {
            return;
        };
        stats.clipped_out = channel.clipped();
        for count in [&mut stats.instructions, &mut stats.cycles]
            .into_iter()
            .flatten()
        {
            *count = channel.work();
        }
        if stats.recoveries == 0
            && let Some(fault) = channel.recovered_from()
        {
            let cpu = channel.processor();
            (stats.recoveries, stats.backend, stats.isa) = (1, cpu.backend(), cpu.isa().into());
            io.warn(format!(
                "{fault}. The CPU has taken over, from the last checkpoint."
            ));
        }
    }

    /// Lets the firmware go, and says what is wrong with the scale, given the block's worst gain.
    pub(super) fn finish(&mut self, gain: f64) -> Option<String> {
        self.channel = None;
        self.stats.advice(self.scaling?.scale(), gain)
    }
}
