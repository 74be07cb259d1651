//! The sample rate that each core sustains, for each program of a placement.

use sidecore_blocks::dsp::{Offload, Pace};
use sidecore_host::costs::{Costs, per_second};
use sidecore_host::{Backend, Choice, Processor, Setup};

use crate::Result;

/// The cores whose costs are stored. Each is started when it is first asked about.
#[derive(Default)]
pub(super) struct Cores {
    started: Vec<(Choice, Processor)>,
    /// What each setup came to at first: `auto` would pass over a core that is held here.
    choices: Vec<(Setup, Choice)>,
    /// The part of the co-processor's time that `auto` has given to earlier programs.
    load: f64,
}

/// Where a program runs, and what there is to say of its speed.
pub(super) struct Speed {
    pub(super) choice: Choice,
    pub(super) lines: Vec<String>,
}

impl Cores {
    fn resolve(&mut self, setup: &Setup) -> Result<Choice> {
        if let Some((_, choice)) = self.choices.iter().find(|(known, _)| known == setup) {
            return Ok(choice.clone());
        }
        let choice = setup.resolve()?;
        self.choices.push((setup.clone(), choice.clone()));
        Ok(choice)
    }

    fn pace(&mut self, offload: &Offload, core: Choice) -> Result<Pace> {
        let is_it =
            |known: &Choice| (known.backend, &known.firmware) == (core.backend, &core.firmware);
        if let Some((_, processor)) = self.started.iter().find(|(known, _)| is_it(known)) {
            return offload.pace(processor);
        }
        let processor = Processor::open(Setup::from(core.backend).firmware(core.firmware.clone()))?;
        self.started.push((core, processor.clone()));
        offload.pace(&processor)
    }

    /// Programs have to come in the order in which they start, as they share a co-processor.
    pub(super) fn speed(&mut self, offload: &Offload) -> Result<Speed> {
        let mut choice = self.resolve(offload.setup())?;
        let mut cores = vec![choice.clone()];
        for backend in [Backend::Cpu, Backend::Process, Backend::Qemu] {
            if backend != choice.backend {
                cores.push(self.resolve(&backend.into())?);
            }
        }
        let (mut lines, mut has_moved) = (Vec::new(), false);
        for (index, core) in cores.into_iter().enumerate() {
            let name = core.backend;
            let is_needed = has_moved && name == Backend::Cpu;
            if !Costs::are_stored(&core) && !is_needed {
                if index == 0 {
                    let is_usual = self.resolve(&name.into())?.firmware == core.firmware;
                    let image = if is_usual { "" } else { " --firmware IMAGE" };
                    lines.push(format!(
                        "not measured: run sidecore profile --backend {name}{image}"
                    ));
                }
                continue;
            }
            let pace = match self.pace(offload, core) {
                Ok(pace) => pace,
                Err(error) => {
                    lines.push(format!("not known for {name}: {error}"));
                    continue;
                }
            };
            lines.extend(pace.notes.iter().cloned());
            let mut line = format!("{name} sustains {}", per_second(pace.sustained));
            if let Some(needed) = pace.needed.map(per_second) {
                line += &match pace.load() {
                    load if load > 1.0 => format!(", and cannot keep up with {needed}"),
                    load => format!(", and {needed} takes {:.1}% of it", 100.0 * load),
                };
            }
            if name == Backend::Remoteproc && choice.automatic {
                has_moved = self.load + pace.load() > 1.0;
                if has_moved && pace.load() <= 1.0 {
                    line += &format!(", but earlier programs take {:.1}%", 100.0 * self.load);
                }
                match has_moved {
                    true => line += ". So auto chooses the CPU",
                    false => self.load += pace.load(),
                }
            }
            lines.push(line);
        }
        if has_moved {
            choice = self.resolve(&Backend::Cpu.into())?;
        }
        Ok(Speed { choice, lines })
    }
}
