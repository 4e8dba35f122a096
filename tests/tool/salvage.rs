//! `decode --salvage`: all that can be had, and zeros for exactly the rest.

use std::ops::Range;

use curvelrc::Code;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::index::sample;

use crate::layout::{HASH, Parts, block_offset};
use crate::support::{Sandbox, shard};

/// The blocks then have 256 bytes, and those of the last stripe 169.
const LEN: usize = 300_007;
const BLOCK: usize = 256;
const STRIPE: usize = 12 * BLOCK;

/// The output is `file` with zeros in these ranges, which are listed.
#[track_caller]
fn salvages(sandbox: &Sandbox, lost: &[Range<usize>]) {
    let mut expected = sandbox.read("file");
    lost.iter()
        .for_each(|range| expected[range.clone()].fill(0));
    let listed: Vec<_> = lost
        .iter()
        .map(|range| format!("  lost: bytes {}-{}", range.start, range.end - 1))
        .collect();

    let streamed = sandbox.run("decode s --salvage --out -").exits(3);
    assert!(streamed.0.stdout == expected, "wrong bytes in the stream");
    let written = sandbox.run("decode s --salvage --out saved").exits(3);
    assert!(sandbox.read("saved") == expected, "wrong bytes in the file");
    for run in [streamed, written] {
        assert_eq!(run.stderr().lines().skip(1).collect::<Vec<_>>(), listed);
    }
}

#[test]
fn a_group_gives_its_block_although_the_other_is_lost() {
    let sandbox = Sandbox::encoded(LEN);
    for index in [0, 1, 2, 3, 5, 8] {
        sandbox.flip(
            &shard(index),
            block_offset(&sandbox.read(&shard(index)), 9) + 5,
        );
    }
    sandbox
        .run("decode s --out saved")
        .exits(3)
        .complains("--salvage");
    let block = |index: usize| 9 * STRIPE + index * BLOCK;
    salvages(&sandbox, &[block(0)..block(4), block(5)..block(6)]);
}

#[test]
fn missing_files_cost_their_blocks_in_every_stripe() {
    let sandbox = Sandbox::with_file(LEN);
    sandbox
        .run("encode file --code rs:k=12,m=1 --out s")
        .exits(0);
    sandbox.remove(&shard(10));
    sandbox.remove(&shard(11));
    let mut lost: Vec<_> = (1..=LEN / STRIPE)
        .map(|end| end * STRIPE - 2 * BLOCK..end * STRIPE)
        .collect();
    lost.push(LEN / STRIPE * STRIPE + 10 * 169..LEN);
    salvages(&sandbox, &lost);
}

#[test]
fn files_that_are_all_cut_give_the_start() {
    let sandbox = Sandbox::encoded(LEN);
    for path in sandbox.list("s") {
        let bytes = sandbox.read(&path);
        sandbox.write(&path, &bytes[..block_offset(&bytes, 40) + 100]);
    }
    salvages(&sandbox, std::slice::from_ref(&(40 * STRIPE..LEN)));
}

#[test]
fn a_file_that_can_be_recovered_is_simply_decoded() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.remove(&shard(4));
    sandbox.decodes("s --salvage");
}

#[test]
fn content_that_fails_its_hash_is_written_and_doubted() {
    let sandbox = Sandbox::encoded(LEN);
    for path in sandbox.list("s") {
        let mut parts = Parts::of(&sandbox.read(&path));
        parts.put(HASH.start, &[0; 32]);
        sandbox.write(&path, &parts.join());
    }
    sandbox
        .run("decode s --salvage --out saved")
        .exits(3)
        .complains("fails its hash");
    assert!(sandbox.read("saved") == sandbox.read("file"));
}

/// Each stripe loses other blocks, and the library says of each block whether it can be had.
#[test]
fn exactly_the_blocks_that_cannot_be_had_are_zeros() {
    let mut random = StdRng::seed_from_u64(1);
    for spec in [
        "lrc:k=12,groups=3,global=2",
        "rs:k=6,m=5,matrix=power,groups=2",
        "matrix:k=4,rows=01010000/00010100/01020300",
        "curve:q=64,A=y^3,B=x^8+x,m=50",
        "curve:q=65536,A=y,B=x^4+x,k=6,fibres=4",
    ] {
        let code = Code::new(spec).unwrap();
        let (n, k) = (code.shards(), code.data_shards());
        let block = BLOCK - BLOCK % code.granule();
        let sandbox = Sandbox::with_file(40 * k * block);
        sandbox
            .run(&format!("encode file --code {spec} --out s"))
            .exits(0);
        let paths = sandbox.list("s");
        let (mut expected, file) = (sandbox.read("file"), sandbox.read(&paths[0]));
        for stripe in 0..40 {
            let bad = sample(&mut random, n, n - k + stripe % 4).into_vec();
            for &index in &bad {
                sandbox.flip(&paths[index], block_offset(&file, stripe));
                if index < k && !code.is_recoverable(&[index], &bad).unwrap() {
                    expected[(stripe * k + index) * block..][..block].fill(0);
                }
            }
        }
        let run = sandbox.run("decode s --salvage --out -").exits(3);
        assert!(run.0.stdout == expected, "{spec}");
    }
}
