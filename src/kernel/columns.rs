//! The columns of a matrix on bytes, ready to be added one at a time.

use std::mem::MaybeUninit;

use super::isa::{Cpu, Kernel};
use super::map::{Images, MAX_WORDS};
use super::pass::update::MOST_ROWS;
use super::{Buffers, ByteMap, LINE, memory};

/// A bit for each row of a column.
pub(crate) type RowSet = u64;

#[derive(Clone, Copy, Default)]
struct Column {
    /// The rows whose entry is not zero, and their count.
    support: RowSet,
    count: usize,
}

pub(crate) struct Columns {
    kernel: Kernel,
    height: usize,
    /// The words of one column's tables.
    stride: usize,
    tables: Vec<u64>,
    columns: Vec<Column>,
    /// Up to this length nothing is prefetched.
    near_len: usize,
    ahead: usize,
}

impl Columns {
    /// `entry` gives the map of a row and a column, on symbols of `bits` bits. This is `None` unless
    /// whole symbols fill a byte, and a [`RowSet`] holds the rows.
    pub fn new(
        kernel: Kernel,
        bits: usize,
        (rows, columns): (usize, usize),
        entry: &dyn Fn(usize, usize) -> Images,
    ) -> Option<Self> {
        if 8 % bits != 0 || rows > RowSet::BITS as usize {
            return None;
        }
        let layout = kernel.loops.layout;
        let (near_len, ahead) = memory::update_prefetch(Cpu::this(), rows);
        let mut own = Self {
            kernel,
            height: rows,
            ahead,
            stride: rows * layout.words(),
            tables: vec![0; rows * columns * layout.words()],
            columns: vec![Column::default(); columns],
            near_len,
        };
        for (at, table) in own.tables.chunks_exact_mut(layout.words()).enumerate() {
            let images = entry(at % rows, at / rows);
            layout.write_all(&images, bits, table);
            if images[0] != 0 {
                own.columns[at / rows].support |= 1 << (at % rows);
                own.columns[at / rows].count += 1;
            }
        }
        Some(own)
    }

    #[inline(always)]
    pub fn height(&self) -> usize {
        self.height
    }

    /// The rows in which `column` is not zero, if there is such a column.
    #[inline(always)]
    pub fn support(&self, column: usize) -> Option<RowSet> {
        Some(self.columns.get(column)?.support)
    }

    /// Adds the XOR of the one or two `inputs` of `buffers`, times `column`, to their outputs. Those
    /// stand for `rows`, which are of the column's support.
    pub fn add(&self, column: usize, rows: RowSet, inputs: usize, buffers: Buffers<'_>) {
        assert!(rows & !self.columns[column].support == 0);
        let (pointers, len) = buffers.checked(inputs, rows.count_ones() as usize);
        let (sources, outputs) = pointers.split_at(inputs);
        let (mut targets, mut left) = ([MaybeUninit::uninit(); RowSet::BITS as usize], rows);
        for &output in outputs {
            targets[left.trailing_zeros() as usize].write(output);
            left &= left - 1;
        }
        // SAFETY: the type proves the buffers, and each of `rows` has its target.
        unsafe { self.add_rows(column, rows, sources, targets.as_ptr().cast(), len) }
    }

    /// [`Columns::add`] for the whole column in one loop, with an entry of `targets` for each row of
    /// the matrix. It does nothing, and returns false, if one loop will not do or an argument is wrong.
    ///
    /// # Safety
    /// Each buffer has `len` bytes. The targets are writable, and overlap no other buffer.
    #[inline(always)]
    pub unsafe fn add_quickly<const SOURCES: usize>(
        &self,
        column: usize,
        sources: &[*mut u8; SOURCES],
        targets: &[*mut u8],
        len: usize,
    ) -> bool {
        let loops = &self.kernel.loops.updates[SOURCES - 1];
        let Some(own) = self.columns.get(column) else {
            return false;
        };
        match loops.get(own.count.wrapping_sub(1)) {
            Some(run) if len >= LINE && targets.len() == self.height => {
                let (tables, ahead) = (self.tables_of(column), self.ahead(len));
                // SAFETY: the caller's contract, and the kernel proves the CPU.
                unsafe {
                    run(
                        sources.as_ptr(),
                        targets.as_ptr(),
                        tables,
                        own.support,
                        len,
                        ahead,
                    )
                };
                true
            }
            _ => false,
        }
    }

    #[inline(always)]
    fn tables_of(&self, column: usize) -> *const u64 {
        self.tables.as_ptr().wrapping_add(column * self.stride)
    }

    #[inline(always)]
    fn ahead(&self, len: usize) -> usize {
        if len > self.near_len { self.ahead } else { 0 }
    }

    /// # Safety
    /// The matrix has that column and those rows, and `targets` an entry for each of the rows. The
    /// buffers are as for [`Columns::add_quickly`].
    unsafe fn add_rows(
        &self,
        column: usize,
        mut rows: RowSet,
        sources: &[*mut u8],
        targets: *const *mut u8,
        len: usize,
    ) {
        let (loops, tables) = (
            &self.kernel.loops.updates[sources.len() - 1],
            self.tables_of(column),
        );
        while rows != 0 && len >= LINE {
            let count = (rows.count_ones() as usize).min(MOST_ROWS);
            // SAFETY: the caller's contract, and the kernel proves the CPU.
            unsafe {
                loops[count - 1](
                    sources.as_ptr(),
                    targets,
                    tables,
                    rows,
                    len,
                    self.ahead(len),
                )
            };
            (0..count).for_each(|_| rows &= rows - 1);
        }
        // Less than a line is done on copies, a row at a time.
        while rows != 0 && len != 0 {
            let (row, mut copies) = (rows.trailing_zeros() as usize, [[0; LINE]; 3]);
            let [first, second, sum] = copies.each_mut().map(|copy| copy.as_mut_ptr());
            // SAFETY: the same, and each copy has a line.
            unsafe {
                for (source, copy) in sources.iter().zip([first, second]) {
                    source.copy_to_nonoverlapping(copy, len);
                }
                let (target, table) = (
                    *targets.add(row),
                    tables.add(row * self.stride / self.height),
                );
                target.copy_to_nonoverlapping(sum, len);
                loops[0]([first, second].as_ptr(), &sum, table, 1, LINE, 0);
                target.copy_from_nonoverlapping(sum, len);
            }
            rows &= rows - 1;
        }
    }
}

impl Kernel {
    /// `target ^= map(source)`, for the field's own linear algebra. The slices have one length,
    /// [`LINE`] or more.
    pub fn mul_add(self, map: ByteMap, source: &[u8], target: &mut [u8]) {
        assert!(source.len() == target.len() && source.len() >= LINE);
        let mut table = [0; MAX_WORDS];
        self.loops.layout.write(map, &mut table);
        let (from, to) = (source.as_ptr().cast_mut(), target.as_mut_ptr());
        // SAFETY: `self` proves the CPU, the table is in its layout, and the lengths are checked.
        unsafe { self.loops.updates[0][0](&from, &to, table.as_ptr(), 1, source.len(), 0) }
    }
}
