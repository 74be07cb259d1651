//! `sidecore profile`.

use std::path::PathBuf;

use sidecore_host::costs::{Costs, Table};
use sidecore_host::{Processor, Program, Setup};

use super::{Placement, say, show};
use crate::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Program files, or wifi-rx or wifi-tx, whose atoms are measured with their parameters too
    #[arg(value_name = "PROGRAM")]
    programs: Vec<PathBuf>,

    #[command(flatten)]
    placement: Placement,

    /// Print the table as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<u8> {
    let programs =
        (arguments.programs.iter().map(Program::named)).collect::<Result<Vec<_>, _>>()?;
    let Placement { backend, firmware } = arguments.placement;
    let processor = Processor::open(Setup::from(backend).firmware(firmware))?;
    let costs = Costs::afresh(&processor)?;
    costs.notes().into_iter().for_each(say);
    let left = costs.profile()?;
    let outlines = programs.iter().map(|program| costs.outline(program));
    let outlines = outlines.collect::<Result<Vec<_>, _>>()?;
    let (table, stored) = (costs.table(), costs.store());

    if arguments.json {
        show(table.to_json())?;
    } else {
        list(&table)?;
        for (name, outline) in arguments.programs.iter().zip(outlines) {
            show(format_args!(
                "{}: {:.1} {} for each item of input, so one core sustains {}",
                name.display(),
                outline.work_per_item(),
                table.unit.name(),
                sidecore_host::costs::per_second(outline.sample_rate()),
            ))?;
        }
    }
    for name in left {
        if table.atoms.iter().all(|entry| entry.atom != name) {
            say(format_args!(
                "{name:?} is not measured, as it needs parameters. Name a program that has it."
            ));
        }
    }
    say(format_args!("Stored in {}", stored?.display()));
    Ok(0)
}

fn list(table: &Table) -> Result<()> {
    show(format_args!(
        "{}, in {}\n",
        table.firmware,
        table.unit.name()
    ))?;
    let mut atoms: Vec<_> = table.atoms.iter().collect();
    atoms.sort_by_key(|entry| (&entry.atom, entry.takes, entry.emits));
    let width = atoms
        .iter()
        .map(|entry| entry.atom.len())
        .max()
        .unwrap_or(0);
    show(format_args!(
        "{:width$}  takes  emits    per call  per firing  enter+leave",
        "atom"
    ))?;
    for entry in atoms {
        let cost = entry.cost;
        let worst = match entry.depends_on_data {
            true => format!(
                "  depends on its data: at worst {:.2} per firing",
                cost.worst
            ),
            false => String::new(),
        };
        show(format_args!(
            "{:width$} {:6} {:6} {:11.0} {:11.2} {:12.0}{worst}",
            entry.atom.escape_debug().to_string(),
            entry.takes,
            entry.emits,
            cost.per_call,
            cost.per_firing,
            cost.enter + cost.leave,
        ))?;
    }

    let engine = table.overheads;
    show(format_args!(
        "\n{:40} {:>9} {:>9}",
        "the engine", "each", "per byte"
    ))?;
    for (what, each) in [
        ("FIFO operations of a link's call", engine.link_call),
        ("FIFO operations of a first step's call", engine.first_call),
        ("FIFO operations of a later step's call", engine.step_call),
        ("change of state", engine.state),
        ("and for each step of the new state", engine.state_step),
    ] {
        show(format_args!("{what:40} {each:9.0}"))?;
    }
    for (what, transfer) in [
        ("transfer into or out of a FIFO", engine.copy),
        ("transfer from the host", engine.receive),
        ("transfer to the host", engine.send),
    ] {
        let (each, per_byte) = (transfer.per_call, transfer.per_byte);
        show(format_args!("{what:40} {each:9.0} {per_byte:9.3}"))?;
    }
    show("")
}
