//! The small matrices and the sums that lie between the levels of a transform.

use super::block::{Block, BlockBody, Operands, load, store};
use crate::circuit::Signature;
use crate::circuit::form::Matrix;
use crate::kernel::vector::{Multiplier, Vector, unrolled};

/// The loop of a block with `ROWS` rows and any count of sources. The tables go source after source.
/// With `IS_SUM` it has one row, and reads no table.
pub(in crate::kernel) struct MatrixBlock<const ROWS: usize, const IS_SUM: bool = false> {
    sources: Operands,
    targets: [*mut u8; ROWS],
}

pub(in crate::kernel) type SumBlock = MatrixBlock<1, true>;

impl<const ROWS: usize, const IS_SUM: bool> BlockBody for MatrixBlock<ROWS, IS_SUM> {
    const SIGNATURE: Signature = if IS_SUM {
        Matrix::SUM
    } else {
        Matrix::of_rows(ROWS)
    };

    #[inline(always)]
    unsafe fn new(block: &Block, sources: Operands) -> Self {
        // SAFETY: the block has `ROWS` targets after its sources.
        let targets = unsafe { sources.after(block.sources.into()).addresses() };
        Self { sources, targets }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, block: &Block, mut tables: *const u64, at: usize) {
        let count = usize::from(block.sources);
        // SAFETY: the block has these operands, and unless it is a sum `ROWS` tables for each source.
        unsafe {
            let mut totals = [M::Vector::zero(); ROWS];
            if block.has_initials {
                let initials = self.sources.after(count + ROWS);
                unrolled!(row in ROWS, 4 => {
                    totals[row] = load(initials.address(row).add(at), block.parted[2], row);
                });
            }
            for place in 0..count {
                let source = load(self.sources.address(place).add(at), block.parted[0], place);
                if const { IS_SUM } {
                    totals[0] = totals[0].xor(source);
                } else {
                    let operand = M::operand(source);
                    unrolled!(row in ROWS, 4 => {
                        let table = M::table(tables.add(row * M::WORDS));
                        totals[row] = M::add_product(totals[row], operand, table);
                    });
                    tables = tables.add(ROWS * M::WORDS);
                }
            }
            unrolled!(row in ROWS, 4 => {
                store(totals[row], self.targets[row].add(at), block.parted[1], row);
            });
        }
    }
}
