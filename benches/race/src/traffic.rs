//! The traffic limit: how fast the shards can be moved with no arithmetic to speak of.
//!
//! There are two ways to walk them, and the caches favour one or the other by the setting. Both
//! use the CPU's widest vectors, whatever back end curvelrc runs on.

use crate::{arena::Shards, race::Contender};
use std::hint::black_box;

/// The name of both contenders. The faster of them is the limit.
pub const NAME: &str = "traffic";

const BLOCK: usize = 256;

/// The two walks, which read `inputs` shards and write the `outputs` after them.
pub fn contenders(inputs: usize, outputs: usize) -> [Contender<'static>; 2] {
    [false, true].map(|side_by_side| {
        Contender::new(NAME, inputs + outputs, move |shards| {
            if is_x86_feature_detected!("avx512f") {
                // SAFETY: the CPU has AVX-512F.
                unsafe { walk_avx512(shards, inputs, side_by_side) }
            } else if is_x86_feature_detected!("avx2") {
                // SAFETY: the CPU has AVX2.
                unsafe { walk_avx2(shards, inputs, side_by_side) }
            } else {
                walk(shards, inputs, side_by_side);
            }
        })
    })
}

/// Both walks leave out the bytes after the last whole block, which only raises the limit.
#[inline(always)]
fn walk(shards: &mut Shards, inputs: usize, side_by_side: bool) {
    let blocks = shards.shard_len() / BLOCK;
    let (inputs, outputs) = shards.pointers().split_at(inputs);
    let add = |sum: &mut [u8; BLOCK], input: *mut u8, block: usize| {
        // SAFETY: `Shards` holds valid buffers, and the block lies inside each of them.
        let bytes = unsafe { &*input.cast::<[u8; BLOCK]>().add(block) };
        *sum = std::array::from_fn(|i| sum[i] ^ bytes[i]);
    };
    let write = |sum: &[u8; BLOCK], output: *mut u8, block: usize| {
        // SAFETY: as above, and no reference to a buffer is alive.
        unsafe { output.cast::<[u8; BLOCK]>().add(block).write(*sum) }
    };
    if side_by_side {
        for block in 0..blocks {
            let mut sum = [0; BLOCK];
            inputs.iter().for_each(|&input| add(&mut sum, input, block));
            outputs.iter().for_each(|&out| write(&sum, out, block));
        }
    } else {
        let mut sum = [0; BLOCK];
        for &input in inputs {
            (0..blocks).for_each(|block| add(&mut sum, input, block));
        }
        for &output in outputs {
            (0..blocks).for_each(|block| write(&sum, output, block));
        }
    }
    black_box(outputs);
}

#[target_feature(enable = "avx2")]
fn walk_avx2(shards: &mut Shards, inputs: usize, side_by_side: bool) {
    walk(shards, inputs, side_by_side);
}

#[target_feature(enable = "avx512f")]
fn walk_avx512(shards: &mut Shards, inputs: usize, side_by_side: bool) {
    walk(shards, inputs, side_by_side);
}
