//! The FIFO between cores, under every interleaving and reordering that loom can find.

extern crate alloc;

#[path = "../src/cores/ring.rs"]
mod ring;

mod shared {
    pub type Cell<T> = loom::cell::UnsafeCell<T>;
    pub use loom::sync::atomic::{AtomicU32, Ordering, fence};
    pub use std::sync::Arc;
}

struct Apart<T>(T);

#[test]
fn slots_arrive_in_order_and_no_two_cores_touch_one_at_once() {
    loom::model(|| {
        let (mut sender, mut receiver) = ring::ring([0, 0]);
        let writer = loom::thread::spawn(move || {
            for number in 1..=3 {
                while sender.slot().map(|slot| *slot = number).is_none() {
                    loom::thread::yield_now();
                }
                sender.publish();
            }
        });
        for number in 1..=3 {
            while receiver.peek().is_none() {
                loom::thread::yield_now();
            }
            assert_eq!(receiver.peek().copied(), Some(number));
            receiver.release();
        }
        writer.join().unwrap();
    });
}
