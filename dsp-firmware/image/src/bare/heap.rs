//! The heap: what is left of the local RAM, which is fast, and then of the carve-out.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::RefCell;
use core::ptr::{self, NonNull};

use linked_list_allocator::Heap;

use super::BOARD;

struct Heaps(RefCell<[Heap; 2]>);

// SAFETY: there is one thread and no interrupt, and fault handlers do not allocate.
unsafe impl Sync for Heaps {}

#[global_allocator]
static HEAPS: Heaps = Heaps(RefCell::new([Heap::empty(), Heap::empty()]));

unsafe extern "C" {
    static local_heap: u8;
    static ddr_heap: u8;
}

/// Call once, before anything allocates.
pub fn prepare() {
    let spans = [
        ((&raw const local_heap).addr(), BOARD.data.end() as usize),
        ((&raw const ddr_heap).addr(), BOARD.region.start as usize),
    ];
    for (heap, (start, end)) in HEAPS.0.borrow_mut().iter_mut().zip(spans) {
        // A stack may fill the local RAM, and a heap needs room for its own books.
        if end - start >= 64 {
            // SAFETY: the linker has put nothing from these symbols to the ends of their memories.
            unsafe { heap.init(ptr::with_exposed_provenance_mut(start), end - start) };
        }
    }
}

// SAFETY: each block comes from one `Heap` and goes back to the one that it lies in.
unsafe impl GlobalAlloc for Heaps {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut heaps = self.0.borrow_mut();
        let block = heaps
            .iter_mut()
            .find_map(|heap| heap.allocate_first_fit(layout).ok());
        block.map_or(ptr::null_mut(), NonNull::as_ptr)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let mut heaps = self.0.borrow_mut();
        let home = heaps
            .iter_mut()
            .find(|heap| (heap.bottom()..heap.top()).contains(&block));
        if let Some((heap, block)) = home.zip(NonNull::new(block)) {
            // SAFETY: the caller got the block from `alloc`, with this layout.
            unsafe { heap.deallocate(block, layout) };
        }
    }
}
