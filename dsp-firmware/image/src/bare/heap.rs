//! The heap: what is left of the local RAMs, which are fast, and then of the carve-out.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::RefCell;
use core::ptr::{self, NonNull};
use core::sync::atomic::{AtomicBool, Ordering};

use linked_list_allocator::Heap;

use super::BOARD;

struct Heaps(RefCell<[Heap; 3]>);

// SAFETY: there is one thread and no interrupt, and fault handlers do not allocate.
unsafe impl Sync for Heaps {}

#[global_allocator]
static HEAPS: Heaps = Heaps(RefCell::new([const { Heap::empty() }; 3]));

static SPARES_LOCAL_RAM: AtomicBool = AtomicBool::new(false);

unsafe extern "C" {
    static code_heap: u8;
    static local_heap: u8;
    static ddr_heap: u8;
}

/// Call once, before anything allocates.
pub fn prepare() {
    // All of the M4F's memory for code is read-only.
    let code_end = if cfg!(cpu = "r5f") {
        BOARD.code.end()
    } else {
        0
    };
    let spans = [
        ((&raw const code_heap).addr(), code_end as usize),
        ((&raw const local_heap).addr(), BOARD.data.end() as usize),
        ((&raw const ddr_heap).addr(), BOARD.region.start as usize),
    ];
    for (heap, (start, end)) in HEAPS.0.borrow_mut().iter_mut().zip(spans) {
        // A heap needs room for its own books.
        if end >= start + 64 {
            // SAFETY: the linker has put nothing from these symbols to the ends of their memories.
            unsafe { heap.init(ptr::with_exposed_provenance_mut(start), end - start) };
        }
    }
}

/// Runs `allocate` with only the carve-out for a heap.
pub fn in_ddr<T>(allocate: impl FnOnce() -> T) -> T {
    SPARES_LOCAL_RAM.store(true, Ordering::Relaxed);
    let allocated = allocate();
    SPARES_LOCAL_RAM.store(false, Ordering::Relaxed);
    allocated
}

// Inlined, these would be a tenth of the image.
// SAFETY: each block comes from one `Heap` and goes back to the one that it lies in.
unsafe impl GlobalAlloc for Heaps {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut heaps = self.0.borrow_mut();
        let first = 2 * usize::from(SPARES_LOCAL_RAM.load(Ordering::Relaxed));
        let block = heaps[first..]
            .iter_mut()
            .find_map(|heap| heap.allocate_first_fit(layout).ok());
        block.map_or(ptr::null_mut(), NonNull::as_ptr)
    }

    #[inline(never)]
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
