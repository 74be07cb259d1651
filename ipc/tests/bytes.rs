//! The records, against the literal bytes of `docs/protocol.md`.

use std::cell::Cell;

use sidecore_ipc::Words;
use sidecore_ipc::descriptor::{Descriptor, Kind};
use sidecore_ipc::identity::{Identity, MAGIC, Text, VERSION};
use sidecore_ipc::layout::POOL;
use sidecore_ipc::ring::{Consumer, Corrupt, Producer, Ring};
use zerocopy::{FromBytes, IntoBytes};

struct Plain(Vec<Cell<u32>>);

impl Words for Plain {
    fn load(&self, offset: u32) -> u32 {
        self.0[offset as usize / 4].get()
    }
    fn store(&self, offset: u32, value: u32) {
        self.0[offset as usize / 4].set(value);
    }
    fn barrier(&self) {}
}

fn control_area() -> Plain {
    Plain(vec![Cell::new(0); POOL as usize / 4])
}

#[test]
fn a_descriptor_is_the_documented_32_bytes() {
    let bytes = *b"\x00\x60\x02\0\x00\x01\0\0\x07\0\0\0\x03\0\x01\0\
                   \x05\0\0\0\x09\0\0\0\x0b\0\0\0\0\0\0\0";
    let descriptor = Descriptor::read_from_bytes(&bytes).unwrap();
    let Descriptor {
        offset,
        length,
        sequence,
        flags,
        status,
        clipped,
        work,
        ..
    } = descriptor;
    assert_eq!((offset, length, sequence, flags), (0x26000, 256, 7, 1));
    assert_eq!((status, clipped, work), (5, 9, 11));
    assert_eq!(descriptor.kind(), Some(Kind::Space));
}

#[test]
fn the_region_opens_with_the_documented_identity() {
    let identity = Identity {
        magic: MAGIC,
        version: VERSION,
        channels: 64,
        atoms: 2,
        isa: Text::new("avx2"),
    };
    let expected = b"SDCR\x01\0\0\0\x40\0\0\0\x02\0\0\0avx2\0\0\0\0\0\0\0\0\0\0\0\0";
    assert_eq!(identity.as_bytes(), expected);
}

#[test]
fn text_is_cut_between_characters_and_read_up_to_nonsense() {
    assert_eq!(Text::<4>::new("abc±").as_str(), "abc");
    assert_eq!(
        Text::<4>::read_from_bytes(b"ab\xffc").unwrap().as_str(),
        "ab"
    );
}

#[test]
fn a_ring_holds_32_descriptors_at_the_documented_offsets() {
    let memory = control_area();
    let mut producer = Producer::new(Ring::commands(1));
    let descriptor = Descriptor {
        offset: 77,
        ..Descriptor::default()
    };
    let pushed = (0..40).filter(|_| producer.push(&memory, &descriptor).unwrap());
    assert_eq!(pushed.count(), 32);
    assert_eq!((memory.load(0x2900), memory.load(0x2a00)), (32, 77));
}

#[test]
fn an_impossible_count_is_refused_by_both_ends() {
    let (memory, ring) = (control_area(), Ring::replies(0));
    memory.store(ring.head, 33);
    memory.store(ring.tail, 1);
    assert_eq!(
        Consumer::new(ring).pop(&memory),
        Err(Corrupt { head: 33, tail: 0 })
    );
    let pushed = Producer::new(ring).push(&memory, &Descriptor::default());
    assert_eq!(pushed, Err(Corrupt { head: 0, tail: 1 }));
}
