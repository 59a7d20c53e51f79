//! The system's allocator, with huge pages for large buffers, and a clean end if memory runs out.
//!
//! Blocks and hash tables are megabytes long. With small pages, much of a short run goes into
//! faulting them in. Allocators that use huge pages throughout slow down `list` and double the memory.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::{io, panic};

use rustix::mm::{Advice, madvise};

use super::common::ui::Status;

const HUGE_PAGE: usize = 2 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Has glibc return large buffers to the system at once. Left alone, it moves them into its heaps,
/// where the gaps between them add half again to the memory of a long run.
pub fn tune() {
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` only sets these numbers, and no other thread is running yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, HUGE_PAGE as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * HUGE_PAGE as i32);
        // A heap for each thread would reserve 64 MiB of addresses.
        if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
    // C libraries and new threads get their memory elsewhere, and panic without it.
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| match io::Error::last_os_error().kind() {
        io::ErrorKind::OutOfMemory => out_of_memory(),
        _ => usual(info),
    }));
}

/// Ends the program as an error does, where Rust would abort it. Nothing here allocates.
fn out_of_memory() -> ! {
    const MESSAGE: &[u8] = b"stz: out of memory; raise the limit (ulimit -v), or try --threads 1, \
        and for packing --fast or a smaller --block-size\n";
    stz::abandon_writes();
    let _: Result<usize, _> = rustix::io::write(io::stderr(), MESSAGE);
    // SAFETY: `_exit` ends the process at once, and runs none of its code.
    unsafe { libc::_exit(Status::Failed as i32) }
}

/// Asks for huge pages under the allocation at `start`. A refusal changes nothing.
fn advised(start: *mut u8, len: usize) -> *mut u8 {
    if start.is_null() {
        out_of_memory();
    }
    if len >= HUGE_PAGE {
        let before = start.addr() % rustix::param::page_size();
        // SAFETY: these pages are mapped, because the allocation lies in them, and this advice
        // changes neither their contents nor their protection.
        let _: Result<(), _> = unsafe {
            madvise(start.wrapping_sub(before).cast(), before + len, Advice::LinuxHugepage)
        };
    }
    start
}

// SAFETY: every method hands its arguments to `System`, and returns what that returns.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are those that `System` asks for.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: as above, and `start` came from `System`.
        advised(unsafe { System.realloc(start, layout, len) }, len)
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(start, layout) }
    }
}
