//! The sample rate that each core sustains, for each program of a placement.

use sidecore_blocks::dsp::{Offload, Pace};
use sidecore_host::costs::{Costs, per_second};
use sidecore_host::{Backend, Choice, Processor, Setup};

use crate::Result;

/// The cores whose costs are stored. Each is started when it is first asked about.
#[derive(Default)]
pub(super) struct Cores {
    started: Vec<(Setup, Processor)>,
    /// The part of the co-processor's time that `auto` has given to earlier programs.
    load: f64,
}

/// Where a program runs, and what there is to say of its speed.
pub(super) struct Speed {
    pub(super) choice: Choice,
    pub(super) lines: Vec<String>,
}

impl Cores {
    fn pace(&mut self, offload: &Offload, setup: Setup) -> Result<Pace> {
        if let Some((_, known)) = self.started.iter().find(|(known, _)| *known == setup) {
            return offload.pace(known);
        }
        let processor = Processor::open(setup.clone())?;
        self.started.push((setup, processor.clone()));
        offload.pace(&processor)
    }

    /// Programs have to come in the order in which they start, as they share a co-processor.
    pub(super) fn speed(&mut self, offload: &Offload) -> Result<Speed> {
        let mut choice = offload.setup().resolve()?;
        let mut cores = vec![(offload.setup().clone(), choice.clone())];
        for backend in [Backend::Cpu, Backend::Process, Backend::Qemu] {
            let setup = Setup::from(backend);
            if backend != choice.backend {
                cores.push((setup.clone(), setup.resolve()?));
            }
        }
        let mut lines = Vec::new();
        let mut has_moved = false;
        for (index, (setup, core)) in cores.into_iter().enumerate() {
            let name = core.backend;
            let is_needed = has_moved && name == Backend::Cpu;
            if !Costs::are_stored(&core) && !is_needed {
                if index == 0 {
                    let image = core.firmware.as_ref().map(|_| " --firmware IMAGE");
                    let image = image
                        .filter(|_| {
                            !core.automatic
                                && Setup::from(name)
                                    .resolve()
                                    .is_ok_and(|usual| usual.firmware != core.firmware)
                        })
                        .unwrap_or_default();
                    lines.push(format!(
                        "not measured: run sidecore profile --backend {name}{image}"
                    ));
                }
                continue;
            }
            let pace = match self.pace(offload, setup) {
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
            choice = Setup::from(Backend::Cpu).resolve()?;
        }
        Ok(Speed { choice, lines })
    }
}
