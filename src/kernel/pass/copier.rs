//! Copying and prefetching one buffer, in the shadow of its checksum.
//!
//! A CRC loop keeps the arithmetic units busy and leaves the load and store units nearly idle. So
//! each time that it has taken [`Copier::STEP`] bytes, it lets a [`Copier`] move as many. The two keep
//! their own places, so neither minds the other's blocks or alignment. With no CRC to take,
//! [`Copier::finish`] does all the work.

use std::ptr::{NonNull, copy_nonoverlapping};

use crate::kernel::LINE;
use crate::kernel::vector::{Vector, prefetch_far};

/// What to do with a chunk of one buffer besides its checksum.
#[derive(Clone, Copy, Default)]
pub(in crate::kernel) struct CopyJob {
    /// Where to copy the chunk.
    pub to: Option<NonNull<u8>>,
    /// Whether the copy bypasses the cache. The caller then ends with `finish_bypass`.
    pub bypass: bool,
    /// Where to prefetch as many bytes. Any address will do.
    pub next: Option<NonNull<u8>>,
}

/// A job that is under way.
///
/// # Safety
/// Each method needs a CPU that has `V`.
pub(in crate::kernel) struct Copier {
    from: *const u8,
    job: CopyJob,
    /// The bytes from `at` to `end` are still to do.
    at: usize,
    end: usize,
}

impl Copier {
    pub const STEP: usize = 4 * LINE;

    /// Begins the job. It copies up to the target's first line, so that every step is aligned.
    ///
    /// # Safety
    /// `from` has `len` readable bytes. Any target has as many writable ones, which overlap no others.
    #[inline(always)]
    pub unsafe fn new(from: *const u8, len: usize, job: CopyJob) -> Self {
        let is_idle = job.to.is_none() && job.next.is_none();
        let head = job
            .to
            .map_or(0, |to| (to.addr().get().wrapping_neg() % LINE).min(len));
        if head != 0
            && let Some(to) = job.to
        {
            // SAFETY: the caller's contract.
            unsafe { copy_nonoverlapping(from, to.as_ptr(), head) };
        }
        Self {
            from,
            job,
            at: head,
            end: if is_idle { 0 } else { len },
        }
    }

    /// Does the next [`Copier::STEP`] bytes, and tells whether that many were left.
    #[inline(always)]
    pub unsafe fn step<V: Vector>(&mut self) -> bool {
        let (at, CopyJob { to, bypass, next }) = (self.at, self.job);
        if at + Self::STEP > self.end {
            return false;
        }
        self.at += Self::STEP;
        if let Some(next) = next {
            for line in 0..Self::STEP / LINE {
                prefetch_far(next.as_ptr().wrapping_add(at + line * LINE));
            }
        }
        if let Some(to) = to {
            // SAFETY: the step lies inside both buffers, and begins on a line of the target.
            unsafe {
                let (from, to) = (self.from.add(at), to.as_ptr().add(at));
                if const { V::CAN_BYPASS } && bypass {
                    for at in (0..Self::STEP).step_by(V::BYTES) {
                        V::load(from.add(at)).store_bypassing(to.add(at));
                    }
                } else {
                    for at in (0..Self::STEP).step_by(V::BYTES) {
                        V::load(from.add(at)).store(to.add(at));
                    }
                }
            }
        }
        true
    }

    /// Does all that is left.
    #[inline(always)]
    pub unsafe fn finish<V: Vector>(mut self) {
        // SAFETY: the caller's contract, and that of `new`.
        unsafe {
            while self.step::<V>() {}
            if let Some(to) = self.job.to
                && self.at < self.end
            {
                let (from, to) = (self.from.add(self.at), to.as_ptr().add(self.at));
                copy_nonoverlapping(from, to, self.end - self.at);
            }
        }
    }
}
