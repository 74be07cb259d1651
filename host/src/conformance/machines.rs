//! The check of machines with states, which an image need not run.

use sidecore_ipc::descriptor::Kind;

use super::commands::Driver;
use super::{Failure, require};
use crate::Format::Byte;
use crate::part::{Verdict, choose, discard, look, lookup, permute, repeat, rule, seq};
use crate::{Backend, Processor, Program};

/// It has every generic atom, a rule with every verdict, and events.
fn program() -> Program {
    let header = rule(2, 3, |number| match number % 8 {
        0 => Verdict::GiveUp,
        1 => Verdict::Again(1),
        firings => Verdict::Return {
            choice: number / 8 % 3,
            firings,
        },
    });
    let body = choose([
        look(Byte, 3, 2, 1) >> permute(Byte, 3, &[Some(2), None, Some(0)]),
        lookup(1, 2, Byte, b"onetwosixten"),
        discard(Byte),
    ]);
    let watcher = lookup(3, 1, Byte, &[0, 0, 0, 0, 0, 1, 0, 0]);
    let machine = repeat(seq([header, body]).restart_on(1)).watched_by(watcher);
    Program::machine(machine, Byte, Byte)
}

pub(super) fn states(image: &Processor) -> Result<(), Failure> {
    let program = program();
    if !image.runs_machines() || !program.atoms().all(|atom| image.has_atom(atom)) {
        return Ok(());
    }
    let cpu = Processor::open(Backend::Cpu)?;
    let open = |processor| Driver::with(processor, &program.compile_for(processor)?);
    let ((mut driver, loaded), (mut reference, _)) = (open(image)?, open(&cpu)?);
    for room in 1..20 {
        driver.agrees_with(&mut reference, room, "in a machine")?;
        let (ours, theirs) = (
            driver.save(loaded.checkpoint.min(1 << 20))?,
            reference.save(4_096)?,
        );
        require(
            ours == theirs,
            format!("SAVE gave {ours:?}, and the CPU {theirs:?}"),
        )?;
        // Both start afresh, since either may still hold a SPACE of this size.
        drop((driver, reference));
        (driver, reference) = (open(image)?.0, open(&cpu)?.0);
        driver.ask(Kind::Restore, 0, &theirs.1)?;
        reference.ask(Kind::Restore, 0, &ours.1)?;
    }
    Ok(())
}
