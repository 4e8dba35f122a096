//! The columns of a matrix on bytes, ready to be added one at a time.

use super::isa::{Cpu, Kernel};
use super::map::{Images, MAX_WORDS};
use super::pass::update::MOST_ROWS;
use super::{Buffers, ByteMap, LINE, memory};

/// A bit for each row of a column.
pub(crate) type RowSet = u64;

pub(crate) struct Columns {
    kernel: Kernel,
    /// The words of one column's tables.
    stride: usize,
    tables: Vec<u64>,
    /// For each column, the rows whose entry is not zero.
    supports: Vec<RowSet>,
    /// Up to this length nothing is prefetched.
    near_len: usize,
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
        let mut own = Self {
            kernel,
            stride: rows * layout.words(),
            tables: vec![0; rows * columns * layout.words()],
            supports: vec![0; columns],
            near_len: memory::update_near_len(Cpu::this(), rows),
        };
        for (at, table) in own.tables.chunks_exact_mut(layout.words()).enumerate() {
            let images = entry(at % rows, at / rows);
            layout.write_all(&images, bits, table);
            own.supports[at / rows] |= RowSet::from(images[0] != 0) << (at % rows);
        }
        Some(own)
    }

    /// The rows in which `column` is not zero, if there is such a column.
    #[inline(always)]
    pub fn support(&self, column: usize) -> Option<RowSet> {
        self.supports.get(column).copied()
    }

    /// Adds the XOR of the one or two `inputs` of `buffers`, times `column`, to their outputs. Those
    /// stand for `rows`, which are of the column's support.
    #[inline(always)]
    pub fn add(&self, column: usize, mut rows: RowSet, inputs: usize, buffers: Buffers<'_>) {
        assert!(rows & !self.supports[column] == 0);
        let (pointers, len) = buffers.checked(inputs, buffers.outputs());
        let (sources, mut targets) = pointers.split_at(inputs);
        let tables = self.tables.as_ptr().wrapping_add(column * self.stride);
        let loops = &self.kernel.loops.updates[inputs - 1];
        let ahead = memory::update_ahead(len, self.near_len);
        // SAFETY: the kernel proves the CPU, and the type the buffers. The column has a table for
        // each of `rows`, of which a loop takes no more than there are.
        unsafe {
            if len < LINE {
                return self.add_short(tables, rows, sources, targets, len);
            }
            while !targets.is_empty() {
                let (count, first) = (targets.len().min(MOST_ROWS), rows);
                for _ in 0..count {
                    rows &= rows.checked_sub(1).expect("each target has a row");
                }
                loops[count - 1](
                    sources.as_ptr(),
                    targets.as_ptr(),
                    tables,
                    first,
                    len,
                    ahead,
                );
                targets = &targets[count..];
            }
        }
    }

    /// The same for less than a line, on copies.
    ///
    /// # Safety
    /// The arguments are as [`Columns::add`] found them.
    #[cold]
    unsafe fn add_short(
        &self,
        tables: *const u64,
        mut rows: RowSet,
        sources: &[*mut u8],
        targets: &[*mut u8],
        len: usize,
    ) {
        let mut copies = [[0; LINE]; 3];
        let [first, second, sum] = copies.each_mut().map(|copy| copy.as_mut_ptr());
        let run = self.kernel.loops.updates[sources.len() - 1][0];
        // SAFETY: the caller's contract, and each copy has a line.
        unsafe {
            for (&source, copy) in sources.iter().zip([first, second]).filter(|_| len != 0) {
                source.copy_to_nonoverlapping(copy, len);
            }
            for &target in targets.iter().filter(|_| len != 0) {
                assert!(rows != 0);
                target.copy_to_nonoverlapping(sum, len);
                run([first, second].as_ptr(), &sum, tables, rows, LINE, 0);
                target.copy_from_nonoverlapping(sum, len);
                rows &= rows - 1;
            }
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
