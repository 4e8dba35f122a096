//! What a stage costs on a back end, so that the cheapest form of a circuit can be chosen.

use super::{Butterflies, Form, Stage};

/// The operations of some stages, for each vector of the shards' length.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Operations {
    /// Values that are prepared for multiplying, once for all the products that they go into.
    pub operands: usize,
    pub products: usize,
    pub xors: usize,
    pub loads: usize,
    pub stores: usize,
    /// Decisions that the loop takes as it goes.
    pub branches: usize,
}

/// A back end as the rewrites see it: the price of each operation, in eighths of a cycle, and the
/// largest stages that its loops take. The prices steer choices, and never change a byte.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Model {
    pub operand: usize,
    pub product: usize,
    pub xor: usize,
    pub load: usize,
    pub store: usize,
    /// The most dot products that one loop keeps in registers.
    pub rows: usize,
    /// The most levels of butterflies that one loop takes.
    pub levels: u32,
    /// Whether there are loops for segments, sparse matrices, convolutions and block sums. Symbols of two
    /// bytes have only those for matrices and butterflies.
    pub all_forms: bool,
}

impl Model {
    /// The prices where a product is two look-ups of nibbles.
    pub const NIBBLES: Self = Self {
        operand: 7,
        product: 8,
        xor: 2,
        load: 4,
        store: 8,
        rows: 4,
        levels: 2,
        all_forms: true,
    };

    /// The prices where a product is one instruction, as with GFNI.
    #[cfg(any(target_arch = "x86_64", test, fuzzing))]
    pub const AFFINE: Self = Self {
        operand: 0,
        product: 3,
        load: 5,
        store: 10,
        ..Self::NIBBLES
    };

    /// The price of setting a loop up, shared among the vectors of a tile.
    const PASS: usize = 8;

    /// The time of one loop. Arithmetic and traffic run side by side, so the larger sets the pace.
    pub fn price(&self, operations: Operations) -> usize {
        let arithmetic = operations.operands * self.operand
            + operations.products * self.product
            + operations.xors * self.xor
            + operations.branches;
        let traffic = operations.loads * self.load + operations.stores * self.store;
        arithmetic.max(traffic) + arithmetic.min(traffic) / 3 + Self::PASS
    }

    /// The time of some passes.
    pub fn cost(&self, passes: &[Stage]) -> usize {
        let prices = passes.iter().map(|pass| self.price(Operations::of(pass)));
        prices.sum()
    }

    /// About the time of stages that are still to be cut into passes.
    pub fn estimate(&self, stages: &[Stage]) -> usize {
        let cost = |stage: &Stage| match stage.form {
            Form::Matrix if stage.rows.is_empty() => 0,
            Form::Matrix if !stage.is_sum() => {
                let products = stage.coefficients.iter().filter(|&&c| c != 0).count();
                self.dense(stage.rows.len(), products.div_ceil(stage.rows.len()))
            }
            _ => self.price(Operations::of(stage)),
        };
        stages.iter().map(cost).sum()
    }

    /// The time of a matrix of this size in which nothing can be saved.
    pub fn dense(&self, rows: usize, sources: usize) -> usize {
        let passes = rows.div_ceil(self.rows);
        let share = |pass: usize| (pass + 1) * rows / passes - pass * rows / passes;
        let price = |pass: usize| {
            self.price(Operations {
                operands: sources,
                products: share(pass) * sources,
                xors: share(pass) * sources,
                loads: sources,
                stores: share(pass),
                branches: 0,
            })
        };
        (0..passes).map(price).sum()
    }
}

impl Operations {
    /// What the loop of a stage does.
    pub fn of(stage: &Stage) -> Self {
        let (sources, rows) = (stage.sources.len(), stage.rows.len());
        let products = stage.coefficients.len();
        let initials = stage.rows.iter().filter_map(|row| row.initial).count();
        let mut count = Self {
            loads: sources + initials,
            stores: rows,
            ..Self::default()
        };
        // The first value that goes into a row needs no XOR.
        let adding = |values: usize| (values + initials).saturating_sub(rows);
        match &stage.form {
            Form::Matrix if stage.is_sum() => count.xors = adding(sources),
            Form::Matrix => count.multiply(sources, products, adding(products)),
            Form::Segments { segments, .. } => {
                let totals = segments.iter().map(|s| s.totals.count_ones() as usize);
                let xors = adding(products + sources + totals.sum::<usize>());
                count.multiply(sources, products, xors);
                count.branches = 2 * segments.len();
            }
            Form::Sparse(columns) => {
                let operands = columns.iter().filter(|column| column.products != 0).count();
                let ones = columns.iter().map(|c| c.ones.count_ones() as usize);
                count.multiply(operands, products, adding(products + ones.sum::<usize>()));
                count.branches = sources * (rows + 2);
            }
            &Form::Convolution { block } => {
                let butterflies =
                    |values: usize| values / block * block / 2 * block.ilog2() as usize;
                let xors = adding(products) + butterflies(sources) + butterflies(rows + 1);
                count.multiply(sources, products, xors);
            }
            Form::Block(block) => {
                let operands = products / (rows - 1);
                let ones = block.columns.iter().map(|c| c.ones.count_ones() as usize);
                let levels = sources.next_power_of_two().ilog2() as usize;
                let butterflies = 2 * (sources - 1) - levels + block.flipped.count_ones() as usize;
                let totals = usize::from(block.takes_totals) * (rows - 1);
                let xors = adding(products + ones.sum::<usize>() + 1) + butterflies + totals;
                count.multiply(operands, products, xors);
            }
            Form::BlockSums { .. } => count.xors = sources - 1 + rows,
            Form::Butterflies(butterflies) => count.add_butterflies(*butterflies, initials),
        }
        count
    }

    fn multiply(&mut self, operands: usize, products: usize, xors: usize) {
        self.operands += operands;
        self.products += products;
        self.xors += xors;
    }

    fn add_butterflies(&mut self, butterflies: Butterflies, initials: usize) {
        let size = 1_usize << butterflies.levels;
        let twiddles = (0..size - 1).filter(|twiddle| butterflies.twiddled >> twiddle & 1 == 1);
        let products: usize = twiddles.map(|at| (size / 2) >> (at + 1).ilog2()).sum();
        let pairs = size / 2 * butterflies.levels as usize;
        self.multiply(products, products, pairs + products + initials);
        if butterflies.scaled {
            let values = if butterflies.inverse {
                butterflies.given
            } else {
                butterflies.kept
            };
            let values = values.count_ones() as usize;
            self.multiply(values, values, 0);
        }
    }
}
