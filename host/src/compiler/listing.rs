//! A compiled machine, for people to read.

use std::fmt;

use super::{Machine, Step};

impl fmt::Display for Machine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(watcher) = &self.watcher {
            writeln!(out, "  watcher")?;
            list(watcher, false, out)?;
        }
        for state in &self.states {
            match state.times {
                Some(times) => writeln!(out, "  {state}, times {times}")?,
                None => writeln!(out, "  {state}")?,
            }
            for (index, step) in state.steps.iter().enumerate() {
                list(step, index > 0, out)?;
            }
        }
        Ok(())
    }
}

fn list(step: &Step, has_wire: bool, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (reads, rates) = (step.reads(), &step.rates);
    write!(out, "    {step}: takes {} {:?}", reads.takes, step.input())?;
    if (reads.back, reads.ahead) != (0, 0) {
        write!(out, ", peeks {} back and {} ahead", reads.back, reads.ahead)?;
    }
    if step.view.is_some() {
        write!(out, ", reads {} in place", rates.takes)?;
    }
    if let Some(format) = step.output() {
        write!(out, ", emits {} {format:?}", rates.emits)?;
    }
    if step.batch > 1 {
        write!(out, ", in batches of {}", step.batch)?;
    }
    if has_wire && step.capacity > 0 {
        write!(out, ", FIFO of {}", step.capacity)?;
    }
    writeln!(out)
}
