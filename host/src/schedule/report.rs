//! A schedule as text: its figures, a table of its states, and a timeline.

use std::fmt;

use super::{Platform, Schedule, Slot, Timeline};
use crate::costs::per_second;

/// Characters across the timeline.
const WIDTH: usize = 72;

/// A time to three figures, such as `12.5 µs`.
pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let fitting = units.into_iter().find(|(unit, _)| seconds >= *unit);
    let (unit, name) = fitting.unwrap_or((1e-9, "ns"));
    match seconds / unit {
        value @ 1e6.. => format!("{value:.2e} {name}"),
        value @ 99.95.. => format!("{value:.0} {name}"),
        value @ 9.995.. => format!("{value:.1} {name}"),
        value => format!("{value:.2} {name}"),
    }
}

impl Slot {
    /// Such as `fft`, or `fft: send`.
    pub fn label(&self) -> String {
        match self.action {
            "run" => self.atom.clone(),
            action => format!("{}: {action}", self.atom),
        }
    }
}

impl Schedule {
    /// What a core's number stands for: `core 1`, or `accelerator 0`.
    pub fn core_name(&self, core: usize) -> String {
        match core.checked_sub(self.cores) {
            Some(accelerator) => format!("accelerator {accelerator}"),
            None => format!("core {core}"),
        }
    }

    /// The report, with the timeline of `state`. Printing a schedule gives the busiest state's.
    pub fn report<'a>(&'a self, state: &'a Timeline) -> impl fmt::Display + 'a {
        fmt::from_fn(move |out| {
            self.sum_up(out)?;
            if self.states.len() > 1 {
                self.list_states(out)?;
            }
            self.draw(state, out)
        })
    }

    fn sum_up(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let platform = Platform::new(self.cores).accelerators(self.accelerators);
        writeln!(out, "{} on {platform}", per_second(self.sample_rate))?;
        write!(out, "predicted latency  {}", duration(self.latency))?;
        if let Some(deadline) = self.deadline {
            write!(out, ", within the deadline of {}", duration(deadline))?;
        }
        if !self.is_optimal {
            write!(out, " (the least that the solver found in its time)")?;
        }
        writeln!(out, "\nheadroom           {:.0}%", 100.0 * self.headroom)?;
        for (core, load) in self.loads.iter().enumerate() {
            writeln!(out, "{:19}{:.0}% load", self.core_name(core), 100.0 * load)?;
        }
        Ok(())
    }

    fn list_states(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |state: &Timeline| state.name.escape_debug().to_string();
        let names = self.states.iter().map(|state| name(state).chars().count());
        let width = names.max().unwrap_or(0).clamp(5, 40);
        writeln!(
            out,
            "\n{:width$}     period    latency  load per core",
            "state"
        )?;
        for state in &self.states {
            let period = state.period.map_or("once".into(), duration);
            write!(
                out,
                "{:width$}{period:>11}{:>11}",
                name(state),
                duration(state.latency)
            )?;
            for load in &state.loads {
                write!(out, "{:5.0}%", 100.0 * load)?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    /// A row for each core, with a letter for each atom, and then the key.
    fn draw(&self, state: &Timeline, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut letters = ('a'..='z').chain('A'..='Z').cycle();
        let mark = |slot: &Slot| match slot.action {
            "run" => letters.next().unwrap_or('?'),
            "send" | "issue" => '>',
            _ => '<',
        };
        let marks: Vec<_> = state.slots.iter().map(mark).collect();
        let span = state.latency - state.ending;
        let what = match state.is_last_buffer {
            true => "a batch's last buffer",
            false => "one batch",
        };
        writeln!(out, "\ntimeline of {what} in {:?}", state.name)?;
        for core in 0..self.loads.len() {
            let at = |column: usize| {
                let time = span * (column as f64 + 0.5) / WIDTH as f64;
                let runs = |x: &Slot| x.core == core && (x.start..x.start + x.time).contains(&time);
                state.slots.iter().position(runs).map_or('.', |x| marks[x])
            };
            let row: String = (0..WIDTH).map(at).collect();
            writeln!(out, "{:15}{row}", self.core_name(core))?;
        }
        write!(out, "{:15}0{:>2$}", "", duration(span), WIDTH - 1)?;
        for (slot, mark) in state.slots.iter().zip(marks) {
            let (start, time) = (duration(slot.start), duration(slot.time));
            let (label, core) = (slot.label(), self.core_name(slot.core));
            write!(
                out,
                "\n  {mark} {label:28}at {start:>8}  for {time:>8}  on {core}"
            )?;
            if slot.turns > 1 {
                write!(out, ", in turn with {} more", slot.turns - 1)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report(self.busiest()).fmt(formatter)
    }
}
