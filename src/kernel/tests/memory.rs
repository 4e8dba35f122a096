//! The cache and prefetch policy, on a made-up CPU and made-up addresses.

use std::ptr::without_provenance_mut;

use crate::kernel::Hint::{Cold, Hot};
use crate::kernel::isa::Cpu;
use crate::kernel::memory::Residency::{Bypass, Crowded, Far, Near};
use crate::kernel::memory::Style::{Fixed, Rolled, Unrolled};
use crate::kernel::memory::*;

const KIB: usize = 1024;
const CPU: Cpu = Cpu {
    first_cache: 32 * KIB,
    second_cache: 512 * KIB,
    amd_family: None,
};

/// Eight buffers that lie `stride` bytes apart.
fn buffers(stride: usize) -> Vec<*mut u8> {
    (1..=8)
        .map(|at| without_provenance_mut(PAGE + at * stride))
        .collect()
}

fn shapes() -> impl Iterator<Item = PassShape> {
    (0..10 * 32).map(|at| PassShape {
        buffers: 2 + 3 * (at % 10),
        totals: at % 10,
        has_cheap_products: at / 10 % 2 == 0,
        vector_bytes: 8 << (at / 20 % 4),
        is_final: at / 80 % 2 == 0,
    })
}

#[test]
fn the_residency_follows_the_hint_the_length_and_the_addresses() {
    let near = near_len(CPU, 8);
    assert_eq!(near, 256 * KIB);
    let (paged, spaced) = (buffers(1 << 24), buffers((1 << 24) + 64));
    // The hint, the length and the buffers, and then the residency with checksums and without.
    for (hint, len, buffers, expected) in [
        (None, 4 * KIB, &paged, [Near, Near]),
        (None, 4 * KIB + 1, &paged, [Crowded, Crowded]),
        (None, 32 * KIB, &spaced, [Near, Near]),
        (None, near, &paged, [Near, Near]),
        (None, near + 1, &paged, [Far, Far]),
        (None, 2 * near, &paged, [Far, Far]),
        (None, 2 * near + 1, &paged, [Far, Bypass]),
        (Some(Hot), 32 * KIB, &paged, [Crowded, Crowded]),
        (Some(Hot), 16 * near, &paged, [Far, Far]),
        (Some(Cold), 64, &spaced, [Bypass, Bypass]),
    ] {
        let found = [Residency::of, Residency::of_plain].map(|of| of(hint, buffers, len, near));
        assert_eq!(found, expected, "{hint:?}, {len} bytes");
    }
}

#[test]
fn hot_never_bypasses() {
    for len in (0..30).flat_map(|bits| [1 << bits, (1 << bits) + 1]) {
        for buffers in [buffers(PAGE), buffers(PAGE + 64)] {
            for of in [Residency::of, Residency::of_plain] {
                let residency = of(Some(Hot), &buffers, len, near_len(CPU, 8));
                assert!(!ChunkPolicy::of(CPU, 8, residency, false).bypasses);
                for (shape, style) in shapes().flat_map(|s| s.styles(residency).map(|t| (s, t))) {
                    assert_eq!(shape.access(style, residency).stores, Stores::Plain);
                }
            }
        }
    }
}

#[test]
fn only_final_outputs_on_whole_lines_bypass() {
    let bypasses = |shape: &PassShape| shape.access(Rolled, Bypass).stores == Stores::Bypass;
    assert!(shapes().filter(bypasses).count() > 10);
    assert!(shapes().filter(bypasses).all(|shape| shape.is_final));
    assert_eq!(Bypass.with_outputs(&buffers(PAGE), 0), Bypass);
    assert_eq!(Bypass.with_outputs(&buffers(PAGE), 1), Far);
    assert_eq!(Bypass.with_outputs(&buffers(PAGE + 32), 0), Far);
}

#[test]
fn a_pass_gets_its_style_and_its_prefetch_distance() {
    // The buffers and the totals of a pass, with GFNI on 64 bytes or with look-ups on 32.
    for (buffers, totals, has_gfni, residency, expected) in [
        (6, 2, true, Near, (Fixed, 0)),
        (6, 2, true, Crowded, (Unrolled, 0)),
        (6, 2, true, Far, (Unrolled, 0)),
        (14, 4, true, Far, (Unrolled, 0)),
        (16, 3, true, Crowded, (Rolled, 0)),
        (55, 4, true, Crowded, (Rolled, 256)),
        (14, 4, false, Crowded, (Rolled, 128)),
        (8, 0, false, Far, (Fixed, 0)),
    ] {
        let shape = PassShape {
            buffers,
            totals,
            has_cheap_products: has_gfni,
            vector_bytes: if has_gfni { 64 } else { 32 },
            is_final: true,
        };
        let style = shape.styles(residency)[0];
        let found = (style, shape.access(style, residency).ahead);
        assert_eq!(found, expected, "{buffers}, {totals}, {residency:?}");
    }
}

#[test]
fn a_tile_keeps_the_scratch_rows_in_the_nearest_cache_that_holds_them() {
    for (scratch_rows, has_blocks, expected) in [
        (0, false, 16 * KIB),
        (4, false, 2 * KIB),
        (100, false, 2 * KIB + 512),
        (4000, false, 4 * KIB),
        (4, true, 2 * KIB),
        (40, true, 4 * KIB),
        (128, true, 2 * KIB),
        (4000, true, KIB),
    ] {
        let shape = ScheduleShape {
            scratch_rows,
            has_blocks,
            widest: 8,
            products: 100,
            loads: 100,
        };
        assert_eq!(tile(CPU, shape), expected, "{scratch_rows} rows");
    }
}
