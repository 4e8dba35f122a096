//! What a back end provides: the lists of its loops, and its prices.

use super::map::Layout;
use super::pass::Loop;
use super::pass::block::BlockLoop;
use super::pass::update::{MOST_ROWS, UpdateLoop};
use super::planes::Packer;
use crate::circuit::form::Matrix;
use crate::circuit::{Model, Signature, Stage};

pub(super) struct Loops {
    pub layout: Layout,
    pub vector_bytes: usize,
    /// For plain sums, which are the same for any symbols and any way to multiply.
    pub sums: &'static [Loop],
    /// For symbols of up to a byte.
    pub bytes: LoopList,
    /// For symbols of two bytes.
    pub words: LoopList,
    /// The conversion to and from planes, for symbols of a given width.
    pub packer: fn(usize) -> Packer,
    /// For one source and for two, and for each count of targets.
    pub updates: [[UpdateLoop; MOST_ROWS]; 2],
}

/// The loops for one size of symbol, and the model that offers them.
pub(super) struct LoopList {
    pub model: Model,
    pub loops: &'static [Loop],
    pub blocks: &'static [BlockLoop],
}

impl Loops {
    pub fn for_bits(&self, bits: usize) -> &LoopList {
        if bits <= 8 { &self.bytes } else { &self.words }
    }

    /// The loops that can run `stage`, each at the place of its style. The stage has all that they
    /// will read. The loops check nothing as they run, so their soundness rests on this.
    pub fn loops_for(&self, stage: &Stage, bits: usize) -> [Option<&'static Loop>; 3] {
        let (signature, mut found) = (stage.signature(), [None; 3]);
        let all = if signature == Matrix::SUM {
            self.sums
        } else {
            self.for_bits(bits).loops
        };
        for own in all
            .iter()
            .filter(|own| own.signature == signature && own.fits(stage))
        {
            found[own.style as usize] = Some(own);
        }
        found
    }

    /// The loop that runs `stage` as a block of a batch, if there is one.
    pub fn block_loop(&self, stage: &Stage, bits: usize) -> Option<&'static BlockLoop> {
        let signature = stage.signature();
        (self.for_bits(bits).blocks.iter()).find(|own| own.signature == signature)
    }
}

/// Compiles loops for a multiplier and its target features. They are listed by their
/// [`Style`](super::memory::Style). Each is given as `body => vectors`, with the count of vectors
/// that a step takes from each slot, which the registers must hold.
macro_rules! compiled {
    (
        $multiplier:ty, $($features:literal)?;
        $($style:ident: [$($body:ty => $vectors:literal),* $(,)?]),* $(,)?
    ) => {{
        use $crate::kernel::memory::{Access, Style};
        use $crate::kernel::pass::{self, Body, Loop, listed::*};

        $(#[target_feature(enable = $features)])?
        unsafe fn run<B: Body, const UNROLLED: bool, const VECTORS: usize>(
            stage: &$crate::circuit::Stage,
            tables: *const u64,
            slots: pass::Slots,
            sources: pass::Sources,
            span: std::ops::Range<usize>,
            access: Access,
        ) -> bool {
            // SAFETY: the two functions have one contract.
            unsafe {
                pass::sweep::<B, $multiplier, UNROLLED, VECTORS>(stage, tables, slots, sources, span, access)
            }
        }

        const LIST: &[Loop] = &[$($(Loop::of::<$body>(
            Style::$style,
            run::<$body, { matches!(Style::$style, Style::Unrolled) }, $vectors>,
        ),)*)*];
        LIST
    }};
}
pub(super) use compiled;

/// The same for the loops of blocks, which have no styles.
macro_rules! compiled_blocks {
    ($multiplier:ty, $($features:literal)?; $($body:ty => $vectors:literal),* $(,)?) => {{
        use $crate::kernel::pass::block::{self, Block, BlockBody, BlockLoop, Tile};
        use $crate::kernel::pass::listed::*;

        $(#[target_feature(enable = $features)])?
        unsafe fn run<B: BlockBody, const VECTORS: usize>(blocks: &[Block], tile: &Tile) {
            // SAFETY: the two functions have one contract.
            unsafe { block::sweep::<B, $multiplier, VECTORS>(blocks, tile) }
        }

        &[$(BlockLoop { signature: <$body>::SIGNATURE, run: run::<$body, $vectors> },)*]
    }};
}
pub(super) use compiled_blocks;

/// Builds a back end's [`Loops`]. The lists are as for [`compiled`] and [`compiled_blocks`].
macro_rules! loops {
    (
        $multiplier:ty, $($features:literal)?;
        prices: $prices:expr,
        packer: $packer:expr,
        sums: $sums:expr,
        bytes: {$($bytes:tt)*},
        byte_blocks: [$($byte_blocks:tt)*],
        words: {$($words:tt)*},
        word_blocks: [$($word_blocks:tt)*] $(,)?
    ) => {{
        use $crate::circuit::{Model, Signature};
        use $crate::kernel::loops::{LoopList, Loops, compiled, compiled_blocks, signatures};
        use $crate::kernel::memory::NEAR_WIDTHS;
        use $crate::kernel::pass::{self, Loop, block::BlockLoop};
        use $crate::kernel::vector::{Multiplier, Vector, Words};

        $(#[target_feature(enable = $features)])?
        unsafe fn update<const SOURCES: usize, const ROWS: usize>(
            sources: *const *mut u8,
            targets: *const *mut u8,
            tables: *const u64,
            rows: u64,
            len: usize,
            ahead: usize,
        ) {
            // SAFETY: the two functions have one contract.
            unsafe { pass::update::sweep::<$multiplier, SOURCES, ROWS>(sources, targets, tables, rows, len, ahead) }
        }

        const BYTES: &[Loop] = compiled!($multiplier, $($features)?; $($bytes)*);
        const WORDS: &[Loop] = compiled!(Words<$multiplier>, $($features)?; $($words)*);
        const BYTE_BLOCKS: &[BlockLoop] = compiled_blocks!($multiplier, $($features)?; $($byte_blocks)*);
        const WORD_BLOCKS: &[BlockLoop] = compiled_blocks!(Words<$multiplier>, $($features)?; $($word_blocks)*);
        const FOR_BYTES: [Signature; BYTES.len() + BYTE_BLOCKS.len()] = signatures(BYTES, BYTE_BLOCKS);
        const FOR_WORDS: [Signature; WORDS.len() + WORD_BLOCKS.len()] = signatures(WORDS, WORD_BLOCKS);
        Loops {
            layout: <$multiplier>::LAYOUT,
            vector_bytes: <$multiplier as Multiplier>::Vector::BYTES,
            sums: $sums,
            bytes: LoopList {
                model: Model::new($prices, NEAR_WIDTHS, &FOR_BYTES, 1),
                loops: BYTES,
                blocks: BYTE_BLOCKS,
            },
            words: LoopList {
                model: Model::new($prices, NEAR_WIDTHS, &FOR_WORDS, 2),
                loops: WORDS,
                blocks: WORD_BLOCKS,
            },
            packer: $packer,
            updates: [
                [update::<1, 1>, update::<1, 2>, update::<1, 3>, update::<1, 4>],
                [update::<2, 1>, update::<2, 2>, update::<2, 3>, update::<2, 4>],
            ],
        }
    }};
}
pub(super) use loops;

/// The signatures of `loops` and of `blocks`. The plain sum is among the blocks of every back end.
pub(super) const fn signatures<const COUNT: usize>(
    loops: &[Loop],
    blocks: &[BlockLoop],
) -> [Signature; COUNT] {
    let (mut all, mut at) = ([Matrix::SUM; COUNT], 0);
    while at < COUNT {
        all[at] = match at.checked_sub(loops.len()) {
            None => loops[at].signature,
            Some(block) => blocks[block].signature,
        };
        at += 1;
    }
    all
}
