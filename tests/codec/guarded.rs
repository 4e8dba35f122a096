//! Memory between two pages that fault on any access.

use std::ptr::null_mut;

pub struct Guarded {
    mapping: *mut u8,
    page: usize,
    len: usize,
}

impl Guarded {
    /// Zeros: at least `len` of them, in whole pages. They take no memory until written.
    pub fn new(len: usize) -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        #[cfg(target_os = "linux")]
        let flags = flags | libc::MAP_NORESERVE;
        // SAFETY: this makes a new mapping, and opens all of it but its first and last page.
        unsafe {
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let len = len.next_multiple_of(page);
            let mapping = libc::mmap(null_mut(), len + 2 * page, libc::PROT_NONE, flags, -1, 0);
            assert_ne!(mapping, libc::MAP_FAILED);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            assert_eq!(libc::mprotect(mapping.byte_add(page), len, access), 0);
            let mapping = mapping.cast();
            Self { mapping, page, len }
        }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: these are the open pages, borrowed as `self` is.
        unsafe { std::slice::from_raw_parts_mut(self.mapping.add(self.page), self.len) }
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: the mapping is this value's own, and nothing borrows it any more.
        unsafe { libc::munmap(self.mapping.cast(), self.len + 2 * self.page) };
    }
}
