//! Hash tables that start as zeros.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use super::hashes::top;

/// A small table of default entries.
pub fn boxed<T: Clone + Default, const N: usize>() -> Box<[T; N]> {
    let entries = vec![T::default(); N].into_boxed_slice();
    entries.try_into().unwrap_or_else(|_| unreachable!("the vector has N entries"))
}

/// A large table: a power of two of zeroed entries, aligned to cache lines.
///
/// It is mapped, so a page costs nothing until it is touched, and goes back to the system after.
pub struct HashTable<T> {
    memory: MmapMut,
    bits: u32,
    entry: PhantomData<T>,
}

impl<T: Pod> HashTable<T> {
    pub fn new(bits: u32) -> Self {
        // Running out of memory ends the same way here as it does for a `Vec`.
        let memory = MmapMut::map_anon(size_of::<T>() << bits).unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<T>(1 << bits).unwrap_or(Layout::new::<T>()))
        });
        // Entries are read at random, so small pages would cost a TLB miss each. Only a hint.
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Self { memory, bits, entry: PhantomData }
    }

    /// The index that the upper bits of a hash choose.
    #[inline(always)]
    pub fn index(&self, hash: u32) -> usize {
        top(hash, self.bits)
    }

    /// The index that the lower bits of a position choose.
    #[inline(always)]
    pub fn wrap(&self, position: u32) -> usize {
        position as usize & ((1 << self.bits) - 1)
    }
}

impl<T: Pod> Deref for HashTable<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.memory)
    }
}

impl<T: Pod> DerefMut for HashTable<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.memory)
    }
}

/// Asks for an entry to be brought into the cache.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub fn prefetch<T>(entry: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch of any address changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(entry.cast());
    }
}
