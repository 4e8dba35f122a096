//! The memory that a thread keeps between runs, so that a warm run allocates nothing.

use super::LINE;
use super::per_thread::{Loan, PerThread, lend};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; LINE]);

/// Rows of scratch bytes. They are initialised, and each begins on a line.
#[derive(Default)]
pub(super) struct Rows {
    lines: Vec<Line>,
}

impl Rows {
    /// The bytes that `count` rows of `len` bytes take. The rows lie one line further apart than
    /// their length, so that equal offsets in them fall into different sets of the cache.
    pub fn size(count: usize, len: usize) -> usize {
        count * (len.next_multiple_of(LINE) + LINE)
    }

    /// Makes room for any rows whose [`Rows::size`] is up to `bytes`.
    pub fn reserve(&mut self, bytes: usize) {
        if self.lines.len() * LINE < bytes {
            self.lines = vec![Line([0; LINE]); bytes.div_ceil(LINE)];
        }
    }

    /// Sets each of `starts` to a row of `len` bytes. They are valid until `self` is next used.
    pub fn deal(&mut self, starts: &mut [*mut u8], len: usize) {
        self.reserve(Self::size(starts.len(), len));
        let first = self.lines.as_mut_ptr().cast::<u8>();
        for (row, start) in starts.iter_mut().enumerate() {
            *start = first.wrapping_add(Self::size(row, len));
        }
    }
}

/// What the executor needs for a run that is cut into tiles.
#[derive(Default)]
pub(super) struct Workspace {
    /// The address of each slot of a schedule: the caller's buffers, and then the scratch rows.
    pub slots: Vec<*mut u8>,
    pub scratch: Rows,
    /// A unit for each buffer, for an edge that is done on copies.
    pub copies: Rows,
    /// The tables of one pass, for a schedule that does not keep its own.
    pub tables: Vec<u64>,
}

/// The size of each part of a [`Workspace`], in its own entries or for rows in bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    pub slots: usize,
    pub scratch: usize,
    pub copies: usize,
    pub tables: usize,
}

/// What a walk needs beside the executor's workspace, which each of its chunks borrows.
#[derive(Default)]
pub(super) struct Staging {
    /// The address of the chunk in hand of each buffer, if they are too many for the stack.
    pub addresses: Vec<*mut u8>,
    /// For outputs that are computed in cache, and then copied to where they belong.
    pub rows: Rows,
}

thread_local! {
    static WORKSPACE: PerThread<Workspace> = const { PerThread::new() };
    static STAGING: PerThread<Staging> = const { PerThread::new() };
}

impl Workspace {
    /// This thread's workspace, with at least the room of `needs`.
    pub fn borrow(needs: Needs) -> Loan<Self> {
        let mut own = lend(&WORKSPACE);
        if own.slots.len() < needs.slots {
            own.slots.resize(needs.slots, std::ptr::null_mut());
        }
        if own.tables.len() < needs.tables {
            own.tables.resize(needs.tables, 0);
        }
        own.scratch.reserve(needs.scratch);
        own.copies.reserve(needs.copies);
        own
    }
}

impl Staging {
    pub fn borrow() -> Loan<Self> {
        lend(&STAGING)
    }
}
