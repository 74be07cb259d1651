//! A program's work on one input: predicted from counts, and measured.

use std::collections::HashMap;

use serde::Serialize;
use sidecore_ipc::live::TAP;
use sidecore_ipc::meter::SHORT_TURN;

use super::bench::{Bench, Detail, Run};
use super::{Costs, Outline, Overheads, Step, Unit};
use crate::describe::Enquiry;
use crate::part::Atom;
use crate::{Error, Latency, Processor, Program, Refusal};

/// The work that an input will take, in the firmware's unit.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Prediction {
    /// All of it, transfers included.
    pub work: f64,
    /// The same, were each atom's data its dearest.
    pub worst: f64,
    /// What each step comes to.
    pub steps: Vec<Usage>,
}

/// One step's share of a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Usage {
    /// Its place in [`Outline::links`].
    pub link: usize,
    /// Its state's place in that. `None` for a watcher.
    pub state: Option<usize>,
    /// Its place in the state.
    pub step: usize,
    /// The atom's name, after its state's if it is in a machine.
    pub label: String,
    /// How often it is called.
    pub calls: u64,
    /// The firings of those calls.
    pub firings: u64,
    /// How often its state begins.
    pub entries: u64,
    /// A prediction includes the FIFO operations around it, and a measurement does not.
    pub work: f64,
}

impl Outline {
    /// Each step as the meter numbers them, not yet used.
    pub(super) fn usages(&self) -> Vec<(&Step, Usage)> {
        let mut all = Vec::new();
        for (index, link) in self.links.iter().enumerate() {
            let watcher = link.watcher.iter().map(|step| (None, "watcher", 0, step));
            let steps = link.states.iter().enumerate().flat_map(|(number, state)| {
                let steps = state.steps.iter().enumerate();
                steps.map(move |(place, step)| (Some(number), &state.name[..], place, step))
            });
            all.extend(watcher.chain(steps).map(|(state, name, place, step)| {
                let usage = Usage {
                    link: index,
                    state,
                    step: place,
                    label: match link.is_machine {
                        true => format!("{name}/{}", step.label),
                        false => step.label.clone(),
                    },
                    calls: 0,
                    firings: 0,
                    entries: 0,
                    work: 0.0,
                };
                (step, usage)
            }));
        }
        all
    }

    /// What the counts of a `run` over `input` come to.
    fn price(&self, run: &Run, input: &[u8]) -> Prediction {
        let (mut steps, mut excess) = (self.used(run), 0.0);
        for ((usage, totals), (Step { cost, .. }, _)) in
            steps.iter_mut().zip(&run.steps).zip(self.usages())
        {
            usage.work = totals.calls as f64 * cost.per_call
                + totals.needed * cost.per_firing
                + totals.entries as f64 * (cost.enter + cost.leave);
            excess += totals.needed * (cost.worst - cost.per_firing);
        }
        let (receive, send) = (self.overheads.receive, self.overheads.send);
        // A further turn goes through the channel and the links again.
        let turn = receive.per_call + send.per_call + self.overheads.link_call;
        let work = steps.iter().map(|usage| usage.work).sum::<f64>()
            + (input
                .chunks(self.buffer)
                .map(|piece| receive.of(piece.len() as f64)))
            .sum::<f64>()
            + run.further_turns as f64 * turn
            + run.moved as f64 * self.overheads.copy.per_byte
            + run.sent.0 as f64 * send.per_call
            + run.sent.1 as f64 * send.per_byte;
        let worst = work + excess;
        Prediction { work, worst, steps }
    }

    /// Each step's counts in `run`, and its measured work.
    fn used(&self, run: &Run) -> Vec<Usage> {
        let mut usages: Vec<_> = self.usages().into_iter().map(|(_, usage)| usage).collect();
        for (usage, totals) in usages.iter_mut().zip(&run.steps) {
            (usage.calls, usage.firings) = (totals.calls, totals.firings);
            (usage.entries, usage.work) = (totals.entries, totals.work as f64);
        }
        usages
    }
}

impl Costs {
    /// The work that one core will do for `input`, as a new stream. It is bytes of whole items.
    ///
    /// A dry run on the host's CPU counts the calls and firings, and the table puts a price on them.
    pub fn predict(&self, program: &Program, input: &[u8]) -> Result<Prediction, Error> {
        let outline = self.outline(program)?;
        let run = self.count(&program.alone(), input, Detail::Steps, self.latency)?;
        Ok(outline.price(&run, input))
    }

    /// The work that one core does for `input` in a real run, whose atoms are not metered.
    pub fn measure(&self, program: &Program, input: &[u8]) -> Result<f64, Error> {
        let program = program.alone();
        let run = self.run(
            &self.processor,
            &program,
            input,
            Detail::Whole,
            self.latency,
        )?;
        Ok(run.work as f64)
    }

    /// The calls, the firings and the atom's own work of each step, in a real run.
    pub fn meter(&self, program: &Program, input: &[u8]) -> Result<Vec<Usage>, Error> {
        let run = self.run(&self.processor, program, input, Detail::Steps, self.latency)?;
        let links = program.outline(&self.processor)?;
        Ok((self.priced(links, Overheads::default(), None, self.latency)).used(&run))
    }

    /// The engine's work on `input` that the `overheads` do not account for, as a share of each
    /// call of each atom. It is mostly the copying of a machine's history after each turn, and turns
    /// go by the atoms' declared costs.
    pub(super) fn surplus(
        &self,
        program: &Program,
        input: &[u8],
        overheads: Overheads,
    ) -> Result<HashMap<Atom, f64>, Error> {
        if self.unit() == Unit::Nanoseconds {
            return Ok(HashMap::new());
        }
        // One table serves both latencies.
        let (program, normal) = (program.alone(), Latency::Normal);
        let run = |detail| self.run(&self.processor, &program, input, detail, normal);
        let engine = self.priced(program.outline(&self.processor)?, overheads, None, normal);
        let counted = self.count(&program, input, Detail::Steps, normal)?;
        let metered = run(Detail::Steps)?;
        let atoms: u64 = metered.steps.iter().map(|step| step.work).sum();
        let known = atoms as f64 + engine.price(&counted, input).work;
        let surplus = (run(Detail::Whole)?.work as f64 - known).max(0.0);

        let mut enquiry = Enquiry::new(&self.processor)?;
        let mut shares: HashMap<Atom, (f64, f64)> = HashMap::new();
        for ((step, _), totals) in engine.usages().into_iter().zip(&counted.steps) {
            let (declared, calls) = shares.entry(step.atom.clone()).or_default();
            *declared += f64::from(enquiry.ask(&step.atom, 0)??.0.cost) * totals.firings as f64;
            *calls += totals.calls as f64;
        }
        let all = shares.values().map(|share| share.0).sum::<f64>().max(1.0);
        let each = (shares.into_iter())
            .map(|(atom, (declared, calls))| (atom, surplus * declared / all / calls.max(1.0)));
        Ok(each.collect())
    }

    /// A run whose work is of no interest. It is the firmware's own only if the host lacks an atom.
    pub(super) fn count(
        &self,
        program: &Program,
        input: &[u8],
        detail: Detail,
        latency: Latency,
    ) -> Result<Run, Error> {
        match self.run(&self.processor.stand_in()?, program, input, detail, latency) {
            Err(Error::Refused(Refusal::UnknownAtom)) => {
                self.run(&self.processor, program, input, detail, latency)
            }
            run => run,
        }
    }

    /// Runs `program` on `processor`, compiled and buffered as it is for this firmware.
    pub(super) fn run(
        &self,
        processor: &Processor,
        program: &Program,
        input: &[u8],
        detail: Detail,
        latency: Latency,
    ) -> Result<Run, Error> {
        let format = program.formats().0;
        if !input.len().is_multiple_of(format.size()) {
            return Err(Error::Invalid(format!(
                "the input's {} bytes are not whole {format:?} items, of {} bytes each",
                input.len(),
                format.size()
            )));
        }
        let links = program.outline(&self.processor)?;
        let (piece, buffer) = self.buffers(latency);
        let bench = Bench {
            processor,
            turn: u32::from(self.unit() != Unit::Nanoseconds) * SHORT_TURN,
            has_taps: program.atoms().any(|atom| atom == TAP),
            table: program.compile_for(&self.processor)?,
            steps: links.iter().map(|link| link.steps().count()).sum(),
            buffer,
        };
        let run = bench.run(input.chunks(piece), detail)?;
        match run.is_endless {
            true => Err(Refusal::Endless.into()),
            false => Ok(run),
        }
    }
}
