//! The ring and the doorbell under every interleaving and reordering that loom can find.

use std::rc::Rc;

use loom::cell::UnsafeCell;

use loom::sync::atomic::{AtomicU32, Ordering, fence};
use loom::thread;
use sidecore_ipc::Words;
use sidecore_ipc::bell::Bell;
use sidecore_ipc::descriptor::Descriptor;
use sidecore_ipc::ring::{Consumer, Producer, Ring};

/// Two relaxed atomics, then plain words: loom fails the test if an access to those races.
struct Model {
    counts: [AtomicU32; 2],
    plain: Vec<UnsafeCell<u32>>,
    barriers: bool,
}

impl Model {
    fn new(words: usize, barriers: bool) -> Rc<Self> {
        Rc::new(Self {
            counts: [AtomicU32::new(0), AtomicU32::new(0)],
            plain: (0..words).map(|_| UnsafeCell::new(0)).collect(),
            barriers,
        })
    }
}

#[allow(unsafe_code)]
impl Words for Model {
    fn load(&self, offset: u32) -> u32 {
        match offset as usize / 4 {
            index @ 0..2 => self.counts[index].load(Ordering::Relaxed),
            // SAFETY: loom runs one thread at a time, and panics before a racing access.
            index => self.plain[index].with(|word| unsafe { *word }),
        }
    }

    fn store(&self, offset: u32, value: u32) {
        match offset as usize / 4 {
            index @ 0..2 => self.counts[index].store(value, Ordering::Relaxed),
            // SAFETY: as in `load`.
            index => self.plain[index].with_mut(|word| unsafe { *word = value }),
        }
    }

    fn barrier(&self) {
        if self.barriers {
            fence(Ordering::SeqCst);
        }
    }
}

/// Three descriptors through two slots, so that one slot is used again.
fn pass_three_buffers(barriers: bool) {
    const RING: Ring = Ring {
        head: 0,
        tail: 4,
        slots: 8,
        capacity: 2,
    };
    let descriptor = |sequence| Descriptor {
        offset: 72 + 4 * sequence,
        sequence,
        ..Descriptor::default()
    };
    loom::model(move || {
        let memory = Model::new(21, barriers);
        let theirs = memory.clone();
        let writer = thread::spawn(move || {
            let mut producer = Producer::new(RING);
            for sent in (0..3).map(descriptor) {
                theirs.store(sent.offset, 100 + sent.sequence);
                while !producer.push(&*theirs, &sent).unwrap() {
                    thread::yield_now();
                }
            }
        });
        let mut consumer = Consumer::new(RING);
        for expected in (0..3).map(descriptor) {
            let received = loop {
                match consumer.pop(&*memory).unwrap() {
                    Some(received) => break received,
                    None => thread::yield_now(),
                }
            };
            assert_eq!(received, expected);
            assert_eq!(memory.load(received.offset), 100 + expected.sequence);
        }
        writer.join().unwrap();
    });
}

fn ring_while_falling_asleep(barriers: bool) {
    const BELL: Bell = Bell {
        count: 0,
        asleep: 4,
    };
    loom::model(move || {
        let memory = Model::new(0, barriers);
        let theirs = memory.clone();
        let ringer = thread::spawn(move || BELL.ring(&*theirs));
        BELL.sleep(&*memory, 0, || {
            assert!(ringer.join().unwrap(), "asleep, and nobody will wake us");
        });
    });
}

#[test]
fn descriptors_and_their_buffers_arrive_whole_and_in_order() {
    pass_three_buffers(true);
}

#[test]
#[should_panic(expected = "Causality violation")]
fn the_model_catches_a_ring_without_barriers() {
    pass_three_buffers(false);
}

#[test]
fn no_wake_up_is_lost() {
    ring_while_falling_asleep(true);
}

#[test]
#[should_panic(expected = "nobody will wake us")]
fn the_model_catches_a_bell_without_barriers() {
    ring_while_falling_asleep(false);
}
