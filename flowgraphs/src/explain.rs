//! A placement in words, and as a drawing.

mod speed;

use sidecore_host::{Backend, Encoding, Feed, Signal};

use crate::placement::{Chained, Placement, Unit};
use crate::{Item, Result};
use speed::{Cores, Speed};

/// What there is to say of a chain.
struct Described {
    place: String,
    /// How samples cross to it, and what each of its blocks emits.
    entry: String,
    blocks: Vec<(&'static str, Signal)>,
    speed: Vec<String>,
}

fn describe(chain: &Chained, cores: &mut Cores) -> Result<Described> {
    let offload = chain.offload.lock();
    let Speed { choice, lines } = cores.speed(&offload)?;
    let place = match (choice.backend, choice.firmware) {
        (Backend::Cpu, _) => "cpu back end".into(),
        (backend, None) => format!("{backend} back end"),
        (backend, Some(image)) => format!("{backend} back end, image {}", image.display()),
    };
    let signal = offload.feed().signal();
    let entry = match offload.feed() {
        Feed::Floats {
            scale: None,
            complex,
            ..
        } => {
            format!(
                "floats become {} i16, scale auto",
                if complex { "complex" } else { "real" }
            )
        }
        Feed::Floats { .. } => format!("floats become {signal}"),
        Feed::Integers {
            encoding: Encoding::I16,
            ..
        } => format!("{signal}, with no float step"),
        Feed::Integers { .. } => format!("8-bit integers become {signal}, with no float step"),
        Feed::Bytes => "bytes".into(),
    };
    let names = offload.members().iter().map(|member| member.name());
    let blocks = names
        .zip(offload.chain()?.outputs().iter().copied())
        .collect();
    Ok(Described {
        place,
        entry,
        blocks,
        speed: lines,
    })
}

/// What a port carries, in a few words.
fn carried(item: Item) -> String {
    let (name, size) = match item.kind() {
        Some("complex") => ("complex f32", 8),
        Some("float") => ("real f32", 4),
        Some("int") => ("i32", 4),
        Some("short") => ("i16", 2),
        Some("byte") => ("bytes", 1),
        _ => return format!("{}-byte items", item.size()),
    };
    match item.size() / size {
        1 => name.into(),
        length => format!("{length} × {name}"),
    }
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// A line for each block, then the number of crossings.
pub(crate) fn text(placement: &Placement) -> Result<String> {
    // Each has a label, a place and a note.
    let mut lines: Vec<[String; 3]> = Vec::new();
    let (mut programs, mut members, mut cores) = (0, 0, Cores::default());
    for (index, Unit { block, chain }) in placement.units.iter().enumerate() {
        let routes = placement
            .messages
            .iter()
            .filter(|route| route.to.0 == index);
        let feeders: Vec<_> = (placement.edges_into(index).chain(routes))
            .map(|edge| edge.from.0 + 1)
            .collect();
        let from = match feeders[..] {
            [] => String::new(),
            [only] if only == index => String::new(),
            _ => format!(
                " (from {})",
                feeders
                    .iter()
                    .map(usize::to_string)
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        };
        let emits = block
            .outputs()
            .iter()
            .map(|item| carried(*item))
            .collect::<Vec<_>>()
            .join("; ");
        let number = index + 1;
        let Some(chain) = chain else {
            lines.push([
                format!("{number}. {}{from}", block.label()),
                "host".into(),
                emits,
            ]);
            continue;
        };
        let Described {
            place,
            entry,
            blocks,
            speed,
        } = describe(chain, &mut cores)?;
        (programs, members) = (programs + 1, members + blocks.len());
        lines.push([format!("{number}. one program{from}"), place, String::new()]);
        lines.push(["     crossing in".into(), String::new(), entry]);
        for name in &chain.absorbed {
            lines.push([format!("     {name}"), "not needed".into(), String::new()]);
        }
        for (name, signal) in blocks {
            lines.push([format!("     {name}"), "DSP".into(), signal.to_string()]);
        }
        let why = chain
            .parted
            .map(|reason| format!(", since {reason}"))
            .unwrap_or_default();
        lines.push([
            "     crossing out".into(),
            String::new(),
            format!("{emits}{why}"),
        ]);
        for line in speed {
            lines.push(["     speed".into(), String::new(), line]);
        }
    }
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let (first, second) = (width(0), width(1));
    let mut text = String::new();
    for [label, place, note] in &lines {
        text += format!("{label:first$}  {place:second$}  {note}").trim_end();
        text.push('\n');
    }
    Ok(text
        + &match programs {
            0 => "No block runs on the DSP: 0 crossings.".into(),
            _ => format!(
                "{} in {}: {} to the DSP and {programs} back.",
                counted(members, "DSP block"),
                counted(programs, "program"),
                counted(programs, "crossing"),
            ),
        })
}

/// `text` as a string of the DOT language, in which it stays text.
fn quoted(text: &str) -> String {
    let escaped = text
        .replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
    format!("\"{}\"", escaped.replace(char::is_control, " "))
}

/// A node for each block, a box around each program, and bold edges where samples cross.
pub(crate) fn drawing(placement: &Placement) -> Result<String> {
    let mut lines = vec![
        "digraph flowgraph {".into(),
        "  rankdir=LR;".into(),
        "  node [shape=box];".to_owned(),
    ];
    // For each unit: its last node's number, and how samples cross to it.
    let (mut ends, mut cores) = (Vec::new(), Cores::default());
    for (index, Unit { block, chain }) in placement.units.iter().enumerate() {
        let Some(chain) = chain else {
            lines.push(format!("  n{index}_0 [label={}];", quoted(&block.label())));
            ends.push((0, None));
            continue;
        };
        let Described {
            place,
            entry,
            blocks,
            ..
        } = describe(chain, &mut cores)?;
        lines.push(format!("  subgraph cluster_{index} {{"));
        lines.push(format!(
            "    label={}; style=filled; fillcolor=lightblue;",
            quoted(&format!("DSP: {place}"))
        ));
        for (node, (name, signal)) in blocks.iter().enumerate() {
            lines.push(format!("    n{index}_{node} [label={}];", quoted(name)));
            if node + 1 < blocks.len() {
                let label = quoted(&signal.to_string());
                lines.push(format!(
                    "    n{index}_{node} -> n{index}_{} [label={label}];",
                    node + 1
                ));
            }
        }
        lines.push("  }".into());
        ends.push((blocks.len() - 1, Some(entry)));
    }
    for edge in &placement.connections {
        let ((from, port), (to, _)) = (edge.from, edge.to);
        let ((last, leaves), (_, enters)) = (&ends[from], &ends[to]);
        let label = enters
            .clone()
            .or_else(|| placement.units[from].block.output(port).map(carried))
            .unwrap_or_default();
        let style = if leaves.is_some() || enters.is_some() {
            "bold"
        } else {
            "solid"
        };
        lines.push(format!(
            "  n{from}_{last} -> n{to}_0 [label={}, style={style}];",
            quoted(&label)
        ));
    }
    for route in &placement.messages {
        let ((from, port), (to, _)) = (route.from, route.to);
        let label = quoted(&placement.units[from].block.message_outputs()[port]);
        lines.push(format!(
            "  n{from}_0 -> n{to}_0 [label={label}, style=dashed];"
        ));
    }
    Ok(lines.join("\n") + "\n}\n")
}
