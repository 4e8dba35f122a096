//! What a stage costs on a back end, so that the cheapest form of a circuit can be chosen.

use super::form::Matrix;
use super::{Butterflies, Direction, Form, Signature, Stage};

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

/// The price of each operation on a back end, in eighths of a cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prices {
    pub operand: usize,
    pub product: usize,
    pub xor: usize,
    pub load: usize,
    pub store: usize,
}

impl Prices {
    /// Where a product is two look-ups of nibbles.
    pub const NIBBLES: Self = Self {
        operand: 7,
        product: 8,
        xor: 2,
        load: 4,
        store: 8,
    };

    /// Where a product is one instruction, as with GFNI.
    #[cfg(target_arch = "x86_64")]
    pub const AFFINE: Self = Self {
        operand: 0,
        product: 3,
        xor: 2,
        load: 5,
        store: 10,
    };
}

/// How many buffers the memory system lets a pass read side by side. The kernel has the reasons.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Widths {
    /// The most sources of a matrix that stays whole.
    pub whole: usize,
    /// The most sources of each *band* into which a wider matrix is cut.
    pub band: usize,
    /// The most sources of a matrix whose sums may be taken in passes of their own.
    pub summed: usize,
    /// The most sources of a loop that loads them all before it computes anything. It is at most 8.
    pub block: usize,
    /// How many times the usual price a load costs if it reads a caller's buffer a second time.
    pub reload: usize,
}

/// A back end as the rewrites see it. It steers their choices, and never changes a byte.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Model {
    pub operand: usize,
    pub product: usize,
    pub xor: usize,
    pub load: usize,
    pub store: usize,
    pub widths: Widths,
    /// The most rows of a plain matrix that one loop takes.
    pub rows: usize,
    /// The most levels of butterflies that one loop takes.
    pub levels: u32,
    /// Every loop of the back end.
    pub loops: &'static [Signature],
}

impl Model {
    /// The model of a back end that has these `loops`, for symbols of one or two `bytes`.
    pub const fn new(
        prices: Prices,
        widths: Widths,
        loops: &'static [Signature],
        bytes: usize,
    ) -> Self {
        let mut model = Self {
            operand: prices.operand,
            // A product of two-byte symbols is four of bytes, for twice the data. Their loads also
            // part the planes.
            product: prices.product * bytes,
            load: prices.load * bytes,
            xor: prices.xor,
            store: prices.store,
            widths,
            rows: 0,
            levels: 0,
            loops,
        };
        while Matrix::of_rows(model.rows + 1).is_among(loops) {
            model.rows += 1;
        }
        while Butterflies::of_levels(model.levels + 1, Direction::Forward).is_among(loops) {
            model.levels += 1;
        }
        model
    }

    /// The model for passes that read the caller's buffers more than once.
    pub fn rereading(&self) -> Self {
        Self {
            load: self.widths.reload * self.load,
            ..*self
        }
    }

    /// Whether the back end has this loop.
    pub fn offers(&self, signature: Signature) -> bool {
        self.loops.contains(&signature)
    }

    /// Whether the back end has a loop for each of `passes`.
    pub fn runs(&self, passes: &[Stage]) -> bool {
        passes.iter().all(|pass| self.offers(pass.signature()))
    }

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
        let mut count = Self {
            loads: stage.sources.len() + stage.initials(),
            stores: stage.rows.len(),
            ..Self::default()
        };
        stage.form.meaning().count(stage, &mut count);
        count
    }

    pub(super) fn add(&mut self, operands: usize, products: usize, xors: usize) {
        self.operands += operands;
        self.products += products;
        self.xors += xors;
    }
}

impl std::ops::AddAssign for Operations {
    fn add_assign(&mut self, other: Self) {
        self.add(other.operands, other.products, other.xors);
        self.loads += other.loads;
        self.stores += other.stores;
        self.branches += other.branches;
    }
}
