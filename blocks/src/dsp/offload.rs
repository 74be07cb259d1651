//! What runs for a chain of DSP blocks: one program, with one crossing each way.

mod pace;
mod seat;

use std::sync::Arc;

use sidecore_host::{
    Backend, Chain, Feed, Latency, OnFault, Pipeline, Processor, Refusal, Setup, Stage, Stats,
    grouped, length_after,
};

use super::Member;
use crate::handle::Claim;
use crate::{AnyHandle, Block, Context, Ending, Error, Io, Item, Result, Role, Sample, Status};
pub use pace::Pace;
use seat::Seat;

/// The block that takes the place of a chain of DSP blocks.
pub struct Offload {
    /// Never empty.
    members: Vec<Member>,
    /// The type of its input port, and how that crosses.
    input: (Item, Feed),
    setup: Setup,
    /// The blocks that it stands for.
    covered: Vec<AnyHandle>,
    /// Items in a second on its input and on its output, where those are known.
    rates: [Option<f64>; 2],
    running: Option<Running>,
}

struct Running {
    pipeline: Pipeline,
    seats: Vec<Seat>,
    /// What is the same for every member.
    common: Stats,
    /// Bytes already sent of the first waiting item, and the start of the next item to emit.
    sent: usize,
    partial: Vec<u8>,
    /// The float blocks that would do its work, once a tag has needed them.
    twins: Option<Vec<AnyHandle>>,
    /// What was wrong with the stored costs, until that has been said.
    notes: Vec<String>,
    _claims: Vec<Claim>,
}

impl Offload {
    pub(super) fn alone(member: &Member) -> Self {
        let input = (member.ports.0, member.feed());
        Self::new(member, &[], input, member.options.setup(), Vec::new())
    }

    /// Runs `first` and then `rest` on `setup`, in place of the blocks `covered`. `input` is the
    /// type of its input port, and how that crosses.
    pub fn new(
        first: &Member,
        rest: &[Member],
        input: (Item, Feed),
        setup: Setup,
        covered: Vec<AnyHandle>,
    ) -> Self {
        Self {
            members: std::iter::once(first).chain(rest).cloned().collect(),
            input,
            setup,
            covered,
            rates: [None; 2],
            running: None,
        }
    }

    /// Its blocks, in order.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// How its input crosses.
    pub fn feed(&self) -> Feed {
        self.input.1
    }

    /// Where it runs.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Its blocks' stages, as a run would start with them.
    pub fn stages(&self) -> Result<Vec<Arc<dyn Stage>>> {
        self.stages_of(&self.seats())
    }

    /// Those stages, lowered.
    pub fn chain(&self) -> Result<Chain> {
        Ok(Chain::new(self.feed().signal(), &self.stages()?)?)
    }

    /// The same, as they would run on `processor`.
    pub(super) fn chain_on(&self, processor: &Processor) -> Result<Chain> {
        let stages = self.stages_of(&self.seats_on(processor))?;
        Ok(Chain::new(self.feed().signal(), &stages)?)
    }

    fn seats_on(&self, processor: &Processor) -> Vec<Seat> {
        let seats = self.seats().into_iter();
        seats.map(|seat| seat.on(processor)).collect()
    }

    fn seats(&self) -> Vec<Seat> {
        self.members.iter().map(Seat::new).collect()
    }

    /// A lone interpolator's scale, which its output shares.
    fn narrow(&self, seats: &[Seat]) -> Option<f64> {
        let options = &self.members[0].options;
        (matches!(seats, [only] if only.is_interpolator()) && !options.auto_scale)
            .then_some(f64::from(options.scale as f32))
    }

    fn stages_of(&self, seats: &[Seat]) -> Result<Vec<Arc<dyn Stage>>> {
        seats
            .iter()
            .map(|seat| seat.stage(self.narrow(seats)))
            .collect()
    }

    fn latency(&self) -> Latency {
        let wishes = self.members.iter().map(|member| member.options.latency);
        wishes.max().unwrap_or_default()
    }

    fn output(&self) -> Item {
        self.members[self.members.len() - 1].ports.1
    }

    fn open(&self, processor: &Processor, seats: &[Seat]) -> Result<Pipeline, Opening> {
        let raises = (self.members.iter()).any(|member| member.options.on_fault == OnFault::Raise);
        let on_fault = if raises {
            OnFault::Raise
        } else {
            OnFault::Recover
        };
        let stages = self.stages_of(seats).map_err(Opening::Failed)?;
        let pipeline = Pipeline::open(processor, self.feed(), stages, on_fault);
        let raw = self.output().kind() == i16::ITEM.kind();
        pipeline
            .and_then(|pipeline| if raw { pipeline.raw() } else { Ok(pipeline) })
            .map_err(|error| match error {
                sidecore_host::Error::Exhausted(_)
                | sidecore_host::Error::Refused(Refusal::Memory) => Opening::NoRoom(error.into()),
                error => Opening::Failed(error.into()),
            })
    }

    /// Passes on changes of the members' arguments, and returns how many samples may be sent.
    fn follow(&self, running: &mut Running) -> Result<u64> {
        let moves: Vec<_> = running.seats.iter_mut().map(Seat::follow).collect();
        if moves.iter().any(|(changed, _)| *changed) {
            running.pipeline.swap(self.stages_of(&running.seats)?)?;
        }
        // Each limit counts the samples that reach its own block.
        const MANY: u64 = 1 << 32;
        let at_the_input = |(index, (_, limit)): (usize, &(bool, u64))| {
            let reaching = length_after(&running.pipeline.stages()[..index], MANY).max(1);
            (*limit as f64 * MANY as f64 / reaching as f64).ceil() as u64
        };
        Ok((moves.iter().enumerate().map(at_the_input)).fold(u64::MAX, u64::min))
    }

    fn advance(&self, running: &mut Running, io: &mut Io<'_>) -> Result<Status> {
        let limit = self.follow(running)?;
        let (pipeline, size) = (&mut running.pipeline, self.feed().sample_size());

        let was_busy = !pipeline.channel().is_drained();
        let (input, item) = (&mut io.inputs[0], self.input.0.size());
        let waiting = &input.slice::<u8>()[running.sent..];
        // While the firmware has work queued, a part-filled buffer would only add a round trip.
        let can_wait = pipeline.channel().in_flight() >= 2
            && waiting.len() / size < pipeline.buffer_samples()
            && !input.is_last();
        let offered = if can_wait {
            0
        } else {
            limit.min((waiting.len() / size) as u64) as usize
        };
        let sent = pipeline.send(&waiting[..offered * size])?;
        input.consume::<u8>((running.sent + sent) / item * item);
        running.sent = (running.sent + sent) % item;
        if input.is_last() && waiting.len() - sent < size {
            pipeline.end();
        }

        let (output, item) = (&mut io.outputs[0], self.output().size());
        let (room, held) = (output.slice::<u8>(), running.partial.len());
        let received = pipeline.receive(room.get_mut(held..).unwrap_or_default())?;
        if received > 0 {
            let whole = (held + received) / item * item;
            room[..held].copy_from_slice(&running.partial);
            running.partial.clear();
            running
                .partial
                .extend_from_slice(&room[whole..held + received]);
            output.produce::<u8>(whole);
        }
        // A machine's replies may bring no output, and nothing else would end the wait.
        let has_waited = can_wait && pipeline.channel().in_flight() < 2;
        Ok(match pipeline.is_done() {
            true => Status::Done,
            false if sent + received > 0 || has_waited => Status::Again,
            // Nothing wakes a chain that spins.
            false
                if self.latency() == Latency::Low
                    && (was_busy || !pipeline.channel().is_drained())
                    && pipeline.channel().wait_unless_full()? =>
            {
                Status::Again
            }
            false => Status::Open,
        })
    }
}

/// Why a chain did not load.
enum Opening {
    NoRoom(Error),
    Failed(Error),
}

impl Running {
    /// Brings the members' stats up to date, and gives the warning of a recovery as it happens.
    fn take_counts(&mut self) -> Option<String> {
        let (channel, common) = (self.pipeline.channel(), &mut self.common);
        let (clipped, work) = (channel.clipped(), channel.work());
        let fault = channel.recovered_from().filter(|_| common.recoveries == 0);
        if fault.is_some() {
            let cpu = channel.processor();
            (common.recoveries, common.backend, common.isa) = (1, cpu.backend(), cpu.isa().into());
        }
        for count in [&mut common.instructions, &mut common.cycles]
            .into_iter()
            .flatten()
        {
            *count = work;
        }
        common.missed_deadlines = channel.missed_deadlines();
        common.meter = self.pipeline.meter();
        let last = self.seats.len() - 1;
        let reached = self.pipeline.chain().reached(self.pipeline.samples());
        for (index, (seat, reached)) in self.seats.iter_mut().zip(reached).enumerate() {
            let samples = length_after(&self.pipeline.stages()[..index], self.pipeline.samples());
            seat.see(reached);
            let stats = &mut seat.member.state.lock().stats;
            stats.clone_from(common);
            stats.samples = samples;
            if index == 0 {
                stats.input = self.pipeline.levels();
            }
            if index == last {
                stats.clipped_out = clipped;
            }
        }
        fault.map(|fault| format!("{fault}. The CPU has taken over, from the last checkpoint."))
    }
}

impl Block for Offload {
    fn name(&self) -> &'static str {
        self.members[0].name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.input.0], vec![self.output()])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        let claims = self.covered.iter().map(Claim::new).collect::<Result<_>>()?;
        (self.members.iter()).for_each(|member| member.state.lock().changed = false);
        let mut processor = context.processor(self.setup.clone().latency(self.latency()))?;
        let cpu = Setup::from(Backend::Cpu).latency(self.latency());
        let mut notes = Vec::new();
        // `auto` puts on the CPU what a co-processor cannot keep up with.
        if let Some(pace) = self.pace_for_auto(&processor)? {
            match context.load + pace.load() {
                load if load > 1.0 => processor = context.processor(cpu.clone())?,
                load => context.load = load,
            }
            notes = pace.notes;
        }
        let mut seats = self.seats_on(&processor);
        let mut opened = self.open(&processor, &seats);
        // `auto` puts on the CPU what a co-processor has no room for.
        if matches!(opened, Err(Opening::NoRoom(_))) && self.setup.resolve()?.automatic {
            processor = context.processor(cpu)?;
            seats = self.seats_on(&processor);
            opened = self.open(&processor, &seats);
        }
        let mut pipeline =
            opened.map_err(|(Opening::NoRoom(error) | Opening::Failed(error))| error)?;
        if self.latency() == Latency::Normal {
            pipeline.channel().set_waker(context.waker());
        }
        let deadlines = (self.members.iter()).filter_map(|member| member.options.deadline);
        pipeline.channel().set_deadline(deadlines.min());
        pipeline.attach(self.members.iter().flat_map(|member| &member.live))?;
        let mut common = Stats::default();
        (common.backend, common.isa) = (processor.backend(), processor.isa().into());
        common.instructions = (processor.backend() == Backend::Qemu).then_some(0);
        common.cycles = (processor.backend() == Backend::Remoteproc).then_some(0);
        (self.members.iter()).for_each(|member| member.state.lock().stats.clone_from(&common));
        self.running = Some(Running {
            pipeline,
            seats,
            common,
            sent: 0,
            partial: Vec::new(),
            twins: None,
            notes,
            _claims: claims,
        });
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let mut running =
            (self.running.take()).ok_or_else(|| Error::Run("it has not been started".into()))?;
        let status = self.advance(&mut running, io);
        io.warnings.append(&mut running.notes);
        io.warnings.extend(running.take_counts());
        if matches!(status, Ok(Status::Done)) {
            running.pipeline.channel().end_taps();
        }
        let refusal = running.pipeline.channel().take_refusal();
        io.warnings
            .extend(refusal.map(|refusal| format!("a change was not made: {refusal}")));
        self.running = Some(running);
        status
    }

    /// A tag lands where the float twins would put it. None passes a machine, which has no rate.
    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        let running = self.running.as_mut()?;
        if running.pipeline.chain().machine().is_some() {
            return None;
        }
        let twin = |block: &AnyHandle| {
            let role = block.lock().role();
            match role {
                Role::Dsp(member) => (member.twin().ok().flatten())
                    .inspect(|twin| twin.parts()[0].set_tag_delay(block.tag_delay())),
                _ => Some(block.clone()),
            }
        };
        let twins = running.twins.get_or_insert_with(|| {
            let twins = self.covered.iter().filter_map(twin);
            twins.flat_map(|twin| twin.parts()).collect()
        });
        (twins.iter()).try_fold(offset, |offset, twin| {
            let delay = twin.tag_delay()?;
            twin.lock().carry_tag(offset.saturating_add(delay))
        })
    }

    fn expects_a_wake(&mut self) -> bool {
        self.latency() == Latency::Normal
            && (self.running.as_mut())
                .is_some_and(|running| running.pipeline.channel().in_flight() > 0)
    }

    /// Lets the firmware go, and says what is wrong with the scale.
    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        let Some(Running {
            mut pipeline,
            seats,
            ..
        }) = self.running.take()
        else {
            return Ok(None);
        };
        let mut stats = self.members[0].stats();
        let late = (stats.missed_deadlines > 0).then(|| {
            format!(
                "{} buffers missed the deadline.",
                grouped(stats.missed_deadlines)
            )
        });
        if let Some(scale) = self.narrow(&seats) {
            let why = match self.feed() {
                Feed::Integers { .. } => {
                    " Integers enter whole, but this filter's output is rounded at the scale."
                }
                _ => "",
            };
            let advice = stats.advice(scale as f32, seats[0].gain);
            let sentences = advice.map(|advice| advice + why).into_iter().chain(late);
            return Ok(sentences.reduce(|first, second| format!("{first} {second}")));
        }
        stats.clipped_out = 0;
        let on_the_way_in = match self.feed() {
            Feed::Floats {
                scale: Some(scale), ..
            } => stats.advice(scale as f32, 1.0),
            Feed::Floats { .. } => stats.advice_without_scale(),
            _ => None,
        };
        let inside = Some(pipeline.channel().clipped()).filter(|count| *count > 0).map(|count| {
            format!(
                "{} samples clipped inside the firmware. check_precision() says in which block.",
                grouped(count)
            )
        });
        Ok(on_the_way_in
            .into_iter()
            .chain(inside)
            .chain(late)
            .reduce(|first, second| format!("{first} {second}")))
    }
}
