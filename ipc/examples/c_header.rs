//! Prints the protocol as a C99 header, for cores that Rust cannot target.
//!
//! `cargo run -q -p sidecore-ipc --example c_header > examples/c-firmware/sidecore_protocol.h`

use std::fmt::Debug;
use std::mem::offset_of;

use sidecore_ipc::descriptor::{self, Descriptor};
use sidecore_ipc::identity::{self, CatalogueEntry, Identity, Text};
use sidecore_ipc::image::{self, Label, Span};
use sidecore_ipc::program::{self, Format, Header, Node, Refusal, Wire};
use sidecore_ipc::{atoms, layout};

const OPENING: &str = "\
/* Sidecore's protocol, which docs/protocol.md explains. Generated, so do not edit:
 *
 *   cargo run -q -p sidecore-ipc --example c_header > examples/c-firmware/sidecore_protocol.h
 */
#ifndef SIDECORE_PROTOCOL_H
#define SIDECORE_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

#if defined(__BIG_ENDIAN__) || (defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
#error \"the shared region is little-endian, and so must both sides be\"
#endif

/* C99 has no static assertion, but it rejects an array of negative size. */
#define SC_CHECK(name, holds) typedef char sc_check_##name[(holds) ? 1 : -1]
#define SC_CHECK_SIZE(type, size) SC_CHECK(size_of_##type, sizeof(struct type) == (size))
#define SC_CHECK_OFFSET(type, field, offset) \\
    SC_CHECK(type##_##field, offsetof(struct type, field) == (offset))
";

/// A type that C has too.
trait InC {
    fn declare(name: &str) -> String;
}

impl InC for u16 {
    fn declare(name: &str) -> String {
        format!("uint16_t {name}")
    }
}

impl InC for i16 {
    fn declare(name: &str) -> String {
        format!("int16_t {name}")
    }
}

impl InC for u32 {
    fn declare(name: &str) -> String {
        format!("uint32_t {name}")
    }
}

impl InC for Span {
    fn declare(name: &str) -> String {
        format!("struct sc_span {name}")
    }
}

impl<const N: usize> InC for Text<N> {
    fn declare(name: &str) -> String {
        format!("char {name}[{N}]")
    }
}

impl<T: InC, const N: usize> InC for [T; N] {
    fn declare(name: &str) -> String {
        T::declare(&format!("{name}[{N}]"))
    }
}

struct Field {
    name: &'static str,
    declaration: String,
    offset: usize,
}

impl Field {
    /// The accessor is there to give the field's type.
    fn new<S, T: InC>(name: &'static str, offset: usize, _: fn(S) -> T) -> Self {
        Self {
            name,
            declaration: T::declare(name),
            offset,
        }
    }
}

/// A struct and its checks. It does not compile unless it names every field.
macro_rules! record {
    ($name:literal, $type:ident { $($field:ident),+ }) => {{
        let _ = |$type { $($field: _),+ }: $type| ();
        let fields = [$(
            Field::new(stringify!($field), offset_of!($type, $field), |it: $type| it.$field)
        ),+];
        record($name, size_of::<$type>(), &fields)
    }};
}

fn record(name: &str, size: usize, fields: &[Field]) -> String {
    let mut text = format!("struct {name} {{\n");
    for field in fields {
        text += &format!("    {};\n", field.declaration);
    }
    text += &format!("}};\nSC_CHECK_SIZE({name}, {size});\n");
    for field in fields {
        text += &format!(
            "SC_CHECK_OFFSET({name}, {}, {});\n",
            field.name, field.offset
        );
    }
    text
}

/// Constants of one module, under their own names.
macro_rules! defines {
    ($format:literal, $module:ident: $($name:ident),+) => {
        [$(define(stringify!($name), &format!($format, $module::$name))),+].concat()
    };
}

fn define(name: &str, value: &str) -> String {
    format!("#define SC_{name} {value}\n")
}

/// Every variant that `decode` knows: `UnknownAtom` becomes `SC_<prefix>_UNKNOWN_ATOM`.
fn codes<T: Debug>(prefix: &str, decode: impl Fn(u16) -> Option<T>) -> String {
    let known = (0..=u16::MAX).filter_map(|code| Some((code, decode(code)?)));
    known
        .map(|(code, variant)| {
            let mut name = prefix.to_owned();
            for letter in format!("{variant:?}").chars() {
                name.extend(letter.is_uppercase().then_some('_'));
                name.push(letter.to_ascii_uppercase());
            }
            define(&name, &format!("{code}u"))
        })
        .collect()
}

/// The whole header.
pub fn header() -> String {
    let kind = |kind| {
        let blank = Descriptor::default();
        Descriptor { kind, ..blank }.kind()
    };
    let sections = [
        (
            "Offsets in the region, in bytes.",
            defines!("{:#x}u", layout: IDENTITY, FEATURES, HEARTBEAT, HOST_BELL, FIRMWARE_ASLEEP, FAULTED,
                FIRMWARE_BELL, HOST_ASLEEP, CHANNELS_USED, WANTED_ISA, SPINS, FAULT_TEXT, CATALOGUE,
                CHANNELS, POOL),
        ),
        (
            "Offsets in a channel, which starts at SC_CHANNELS + index * SC_CHANNEL_SIZE.",
            defines!("{:#x}u", layout: COMMAND_HEAD, REPLY_TAIL, REPLY_HEAD, COMMAND_TAIL,
                PROGRESS, COMMAND_SLOTS, REPLY_SLOTS, CHANNEL_SIZE),
        ),
        (
            "Sizes and limits.",
            defines!("{}u", layout: ALIGN, FAULT_TEXT_SIZE, MAX_ATOMS, MAX_CHANNELS, RING_SLOTS),
        ),
        (
            "At SC_IDENTITY. Text is padded with zeros, and has none if it fills its field.",
            defines!("{:#x}u", identity: MAGIC)
                + &defines!("{}u", identity: VERSION)
                + &record!(
                    "sc_identity",
                    Identity {
                        magic,
                        version,
                        channels,
                        atoms,
                        isa
                    }
                ),
        ),
        (
            "At SC_CATALOGUE, one for each atom.",
            record!("sc_catalogue_entry", CatalogueEntry { name }),
        ),
        (
            "A command, or its reply.",
            record!(
                "sc_descriptor",
                Descriptor {
                    offset,
                    length,
                    sequence,
                    kind,
                    flags,
                    status,
                    clipped,
                    work,
                    checkpoint
                }
            ),
        ),
        ("A descriptor's kind.", codes("KIND", kind)),
        (
            "A descriptor's flags.",
            defines!("{:#x}u", descriptor: KEEP_STATE),
        ),
        (
            "A reply's status, unless it is 0.",
            codes("REFUSAL", |code| Refusal::from_code(code.into())),
        ),
        (
            "What one item on a wire is.",
            codes("FORMAT", |code| Format::from_code(code.into())),
        ),
        (
            "A program table starts with this.",
            record!(
                "sc_header",
                Header {
                    wires,
                    nodes,
                    input,
                    output
                }
            ),
        ),
        (
            "Its wires follow.",
            record!(
                "sc_wire",
                Wire {
                    format,
                    exponent,
                    capacity
                }
            ),
        ),
        (
            "Then each node, and its parameters padded to a multiple of 4 bytes.",
            defines!("{}u", program: MAX_PORTS)
                + &defines!("{:#x}u", program: NO_WIRE)
                + &record!(
                    "sc_node",
                    Node {
                        atom,
                        machine,
                        state,
                        inputs,
                        outputs,
                        parameters
                    }
                ),
        ),
        (
            "The atom whose parameter is one uint32_t: a format.",
            define("ATOM_LOOPBACK", &format!("{:?}", atoms::LOOPBACK)),
        ),
        ("The atom whose parameters are these, then int16_t taps.", {
            use atoms::Fir;
            define("ATOM_FIR", &format!("{:?}", atoms::FIR))
                + &record!(
                    "sc_fir",
                    Fir {
                        format,
                        interpolation,
                        shift
                    }
                )
        }),
        (
            "A range of physical addresses.",
            record!("sc_span", Span { start, size }),
        ),
        (
            "What a bare-metal image says about itself, and the ELF section that holds it.",
            define("LABEL_SECTION", &format!("{:?}", image::SECTION))
                + &record!(
                    "sc_label",
                    Label {
                        magic,
                        version,
                        name,
                        soc,
                        core,
                        carve_out,
                        region
                    }
                ),
        ),
    ];
    let body = sections.map(|(comment, code)| format!("\n/* {comment} */\n{code}"));
    format!("{OPENING}{}\n#endif\n", body.concat())
}

fn main() {
    print!("{}", header());
}
