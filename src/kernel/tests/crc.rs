//! Every CRC loop against the definition, a bit at a time, between pages that fault.

use std::collections::BTreeMap;
use std::ptr::NonNull;

use rand::prelude::*;

use crate::kernel::Backend;
use crate::kernel::isa::{Cpu, crc};
use crate::kernel::pass::copier::CopyJob;
use crate::kernel::pass::crc::polynomial::crc_of_zeros;
use crate::kernel::pass::crc::{Blocks, CrcLoop};
use crate::kernel::vector::finish_bypass;

#[path = "../../../tests/codec/guarded.rs"]
mod guarded;
use guarded::Guarded;

fn bitwise(bytes: &[u8]) -> u32 {
    let add_bit = |state: u32, _| state >> 1 ^ (0x82F6_3B78 * (state & 1));
    !(bytes.iter()).fold(!0, |state, &byte| {
        (0..8).fold(state ^ u32::from(byte), add_bit)
    })
}

/// The CRC of each block, where 0 stands for all the bytes.
pub(super) fn by_blocks(bytes: &[u8], block: usize) -> Vec<u32> {
    match block {
        0 => vec![bitwise(bytes)],
        _ => bytes.chunks(block).map(bitwise).collect(),
    }
}

/// Each loop that some back end takes on some CPU, if this CPU can run it.
fn loops() -> Vec<&'static CrcLoop> {
    let mut all = BTreeMap::from([(crc::PORTABLE.name, &crc::PORTABLE)]);
    for (backend, _) in Backend::models(8) {
        for amd_family in [None, Some(0x19), Some(0x1A)] {
            let cpu = Cpu {
                amd_family,
                ..Cpu::this()
            };
            all.extend(
                crc::candidates(backend, cpu)
                    .iter()
                    .map(|own| (own.name, own)),
            );
        }
    }
    let (runnable, others): (Vec<&CrcLoop>, Vec<_>) =
        all.into_values().partition(|own| (own.runs)());
    others
        .iter()
        .for_each(|own| super::not_run(&format!("the CRC loop {}", own.name)));
    runnable
}

#[test]
fn the_reference_and_the_zeros_have_the_published_values() {
    // RFC 3720, B.4, has the second.
    assert_eq!(bitwise(b"123456789"), 0xE306_9283);
    assert_eq!(crc_of_zeros(32), 0x8A91_36AA);
    for len in (0..300).chain([4096, 87_382]) {
        assert_eq!(crc_of_zeros(len), bitwise(&vec![0; len]), "{len}");
    }
}

#[test]
fn every_loop_at_any_length_block_and_alignment() {
    const MOST: usize = 20_000;
    let (rng, loops) = (&mut SmallRng::seed_from_u64(1), loops());
    let (mut source, mut target) = (Guarded::new(MOST), Guarded::new(MOST));
    let (source, target) = (source.bytes(), target.bytes());
    rng.fill_bytes(source);
    let long = Vec::from_iter((0..300).map(|_| rng.random_range(0..MOST)));
    for len in (0..1100).chain([4096, 8192, 16_384]).chain(long) {
        let room = source.len() - len;
        let [from, to] =
            [(); 2].map(|()| [0, room, rng.random_range(0..=room)][rng.random_range(0..3)]);
        let bytes = &source[from..][..len];
        let sizes = [
            usize::MAX,
            512,
            4096,
            32 * rng.random_range(1..40),
            rng.random_range(1..=len + 1),
        ];
        let size = *sizes.choose(rng).unwrap();
        let expected = by_blocks(bytes, size);
        // The bytes come in two chunks, so that a block is resumed.
        let cut = [0, rng.random_range(0..=len)][rng.random_range(0..2)];
        let (takes_crcs, copies, bypass) =
            (rng.random_bool(0.9), rng.random::<bool>(), rng.random());
        for own in &loops {
            let mut crcs = vec![0xA5; expected.len() + 1];
            target.fill(0xA5);
            for chunk in [0..cut, cut..len] {
                let to = copies.then(|| NonNull::from(&mut target[to + chunk.start..]).cast());
                let next = NonNull::new(source.as_ptr_range().end.cast_mut());
                let job = CopyJob {
                    to,
                    bypass,
                    next: next.filter(|_| rng.random()),
                };
                let blocks = Blocks {
                    size,
                    done: chunk.start % size,
                };
                let first =
                    takes_crcs.then(|| NonNull::from(&mut crcs[chunk.start / size..]).cast());
                // SAFETY: the CPU runs the loop, and each buffer has room for the chunk.
                unsafe {
                    (own.run)(
                        bytes[chunk.clone()].as_ptr(),
                        chunk.len(),
                        first,
                        &blocks,
                        &job,
                    )
                };
            }
            finish_bypass();
            let context = format!("{}, {len} bytes cut at {cut}, blocks of {size}", own.name);
            let untouched = if takes_crcs { expected.len() } else { 0 };
            assert_eq!(crcs[..untouched], expected[..untouched], "{context}");
            assert!(
                crcs[untouched..].iter().all(|&crc| crc == 0xA5),
                "{context}"
            );
            let copied = if copies { len } else { 0 };
            assert!(target[to..][..copied] == bytes[..copied], "{context}");
            target[to..][..copied].fill(0xA5);
            assert!(*target == *vec![0xA5; target.len()], "{context}");
        }
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_back_end_and_the_maker_choose_the_loop() {
    let first = |backend, amd_family| {
        let cpu = Cpu {
            amd_family,
            ..Cpu::this()
        };
        crc::candidates(backend, cpu)
            .first()
            .unwrap_or(&crc::PORTABLE)
            .name
            .replace(' ', "")
    };
    assert_eq!(
        first(Backend::Avx512Gfni, Some(0x1A)),
        "Residue<Sse,Affine>"
    );
    assert_eq!(first(Backend::Avx512Gfni, None), "Residue<Sse,Carryless>");
    assert_eq!(first(Backend::Avx2, Some(0x1A)), "Lanes<Clmul,__m256i,6,2>");
    assert_eq!(first(Backend::Avx2, Some(0x19)), "Lanes<Clmul,__m256i,4,4>");
    assert_eq!(
        first(Backend::Ssse3, Some(0x1A)),
        "Lanes<Clmul,__m128i,4,4>"
    );
    assert_eq!(first(Backend::Portable, Some(0x1A)), "Tables");
}
