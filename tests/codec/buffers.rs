//! Every operation on every back end, at the lengths, alignments and shapes where kernels break.

use curvelrc::Code;

use crate::guarded::Guarded;
use crate::properties::Case;
use crate::reference::field::Field;
use crate::reference::line::{lrc, rs};
use crate::reference::random::Random;
use crate::reference::symbols::{crc32c, pack, unpack};
use crate::support::{KINDS, case, code, on_every_back_end, over_field};

const DIRT: u8 = 0xA5;

/// Runs each operation in `shards`, which hold dirt, on the start of the case's stripe.
fn exercise(code: &Code, case: &Case, shards: &mut [&mut [u8]]) {
    let (k, len) = (code.data_shards(), shards[0].len());
    let check = |shards: &[&mut [u8]], step: &str| {
        let is_right = |(shard, right): (&&mut [u8], &Vec<u8>)| **shard == right[..len];
        let right = shards.iter().zip(&case.stripe).all(is_right);
        assert!(right, "{step} of {len} bytes with {code:?}");
    };
    let (data, parity) = shards.split_at_mut(k);
    for (shard, bytes) in data.iter_mut().zip(&case.stripe) {
        shard.copy_from_slice(&bytes[..len]);
    }
    code.encode(data, parity).unwrap();
    check(shards, "encode");

    // One shard, and then data and parity together as far as the code survives it.
    let mut missing = Vec::new();
    for shard in [0, k, k - 1, 1] {
        let more = [&missing[..], &[shard]].concat();
        if missing.is_empty() || code.is_recoverable(&more, &more) == Ok(true) {
            missing = more;
            missing.iter().for_each(|&shard| shards[shard].fill(DIRT));
            code.reconstruct(shards, &missing).unwrap();
            check(shards, "reconstruct");
        }
    }

    // Away from shard 0 to the bytes of shard k − 1, and back through zeros.
    let (data, parity) = shards.split_at_mut(k);
    let mut parity: Vec<_> = parity.iter_mut().map(Some).collect();
    code.update(0, Some(data[0]), data[k - 1], &mut parity)
        .unwrap();
    code.update_delta(0, data[k - 1], &mut parity).unwrap();
    code.update(0, None, data[0], &mut parity).unwrap();
    check(shards, "update");
    assert_eq!(code.verify(shards), Ok(true), "{len} bytes with {code:?}");
}

/// Puts shard i at `start(i, spare bytes)` between guard pages. The bytes around it must not change.
fn exercise_at(
    code: &Code,
    case: &Case,
    memory: &mut [Guarded],
    len: usize,
    start: impl Fn(usize, usize) -> usize,
) {
    let (mut shards, mut margins) = (Vec::new(), Vec::new());
    for (shard, pages) in memory.iter_mut().enumerate() {
        let bytes = pages.bytes();
        bytes.fill(DIRT);
        let (before, rest) = bytes.split_at_mut(start(shard, bytes.len() - len));
        let (own, after) = rest.split_at_mut(len);
        shards.push(own);
        margins.extend([before, after]);
    }
    exercise(code, case, &mut shards);
    let is_dirt = |margin: &&mut [u8]| margin.iter().fold(0, |sum, byte| sum | (byte ^ DIRT)) == 0;
    assert!(margins.iter().all(is_dirt), "{len} bytes with {code:?}");
}

fn memory_for(case: &Case) -> Vec<Guarded> {
    let pages = |shard: &Vec<u8>| Guarded::new(shard.len() + 64);
    case.stripe.iter().map(pages).collect()
}

#[test]
fn lengths_0_to_300_against_guard_pages_at_both_ends() {
    for spec in KINDS {
        let case = case(spec, 300);
        let mut memory = memory_for(&case);
        for code in on_every_back_end(spec) {
            for len in (0..=300).step_by(code.granule()) {
                exercise_at(&code, &case, &mut memory, len, |_, _| 0);
                exercise_at(&code, &case, &mut memory, len, |_, spare| spare);
            }
        }
    }
}

#[test]
fn offsets_0_to_63_alike_and_different_for_each_buffer() {
    for spec in KINDS {
        let case = case(spec, 4500 / code(spec).granule());
        let mut memory = memory_for(&case);
        for code in on_every_back_end(spec) {
            for offset in 0..64 {
                let len = case.shard_len() - offset * 5 % 64 * code.granule();
                exercise_at(&code, &case, &mut memory, len, |_, _| offset);
                let each = |shard: usize, _| (offset + 7 * shard) % 64;
                exercise_at(&code, &case, &mut memory, len / 12 * 6, each);
            }
        }
    }
}

#[test]
fn every_symbol_width_against_guard_pages() {
    for spec in (1..=16).map(over_field) {
        let case = case(&spec, 600);
        let mut memory = memory_for(&case);
        for code in on_every_back_end(&spec) {
            for granules in (0..=33).chain([63, 64, 65, 127, 129, 600]) {
                let len = granules * code.granule();
                exercise_at(&code, &case, &mut memory, len, |_, _| 0);
                exercise_at(&code, &case, &mut memory, len, |_, spare| spare);
            }
        }
    }
}

#[test]
fn every_count_of_inputs_and_outputs() {
    let mut codes = Vec::new();
    for k in (1..=18).chain([31, 33, 64, 65, 130]) {
        codes.extend((1..=13).map(|m| rs(k, m)));
        let shapes = [1, 2, 5, 17].into_iter().flat_map(|groups| {
            (0..=9).map(move |global| lrc(k, groups, global, 1 + (k + global) % 5 / 4))
        });
        codes.extend(shapes.filter(|s| s.is_valid()).map(|s| s.code()));
    }
    for reference in codes {
        let case = Case::new(reference, curvelrc::Backend::Portable, 333);
        for code in on_every_back_end(&case.reference.spec) {
            let mut shards = case.dirty(code.shards());
            let mut shards: Vec<_> = shards.iter_mut().map(Vec::as_mut_slice).collect();
            exercise(&code, &case, &mut shards);
        }
    }
}

/// The executor cuts a stripe into tiles, and turns to bands and to prefetch as it grows. The
/// sizes climb to 20 MiB a stripe, so that they pass each threshold wherever tuning puts it.
#[test]
fn long_stripes_through_tiles_bands_and_prefetch() {
    let longest = [KINDS[0], KINDS[1], "lrc:k=48,groups=4,global=3"];
    let wide = [
        longest[2],
        "lrc:k=96,groups=4,global=5",
        "lrc:k=60,groups=20,global=2",
        "rs:k=20,m=11",
        "curve:q=256,A=y^17,B=x^16+x,fibres=17,k=230",
    ];
    for spec in KINDS.into_iter().chain(wide) {
        // Any range of a stripe is a stripe, and so is a stripe repeated. A prime period shows a
        // stretch that lands in the wrong place.
        let mut case = case(spec, 1009);
        let (n, granule) = (case.code.shards(), case.code.granule());
        let len_for = |stripe_bytes: usize| ((stripe_bytes / n / granule) | 1) * granule;
        let sizes = [(400 << 10, Some(0)), (5 << 19, None), (20 << 20, Some(16))];
        for &(stripe_bytes, offset) in &sizes[..2 + usize::from(longest.contains(&spec))] {
            let len = len_for(stripe_bytes);
            for shard in &mut case.stripe {
                *shard = shard.repeat(len.div_ceil(shard.len()));
            }
            let mut memory: Vec<Guarded> = (0..n).map(|_| Guarded::new(len + 64)).collect();
            let start = offset.unwrap_or(memory[0].bytes().len() - len);
            let sums = case.stripe.iter().map(|shard| crc32c(&shard[..len]));
            let sums: Vec<u32> = sums.collect();
            for code in on_every_back_end(spec) {
                exercise_at(&code, &case, &mut memory, len, |_, _| start);

                let pages = memory.iter_mut().map(Guarded::bytes);
                let mut shards: Vec<_> = pages.map(|bytes| &mut bytes[start..][..len]).collect();
                let (data, parity) = shards.split_at_mut(code.data_shards());
                parity.iter_mut().for_each(|shard| shard.fill(DIRT));
                let mut crcs = vec![7; n];
                code.encode_crc32c(data, parity, &mut crcs).unwrap();
                assert_eq!(crcs, sums, "{len} bytes with {code:?}");
                assert_eq!(code.verify(&shards), Ok(true));
            }
        }
    }
}

#[test]
fn mul_add_in_every_field() {
    let mut random = Random::new(0);
    for bits in 1..=16 {
        let field = Field::new(1 << bits);
        let mut factors: Vec<u16> = field.elements().take(256).collect();
        factors.extend(random.symbols(16, field.q));
        factors.push((field.q - 1) as u16);
        let codes: Vec<Code> = on_every_back_end(&over_field(bits)).collect();
        for (round, factor) in factors.into_iter().enumerate() {
            let granules = if round == 2 {
                70_001 / bits
            } else {
                random.below(200)
            };
            let len = granules * codes[0].granule();
            let (source, before) = (random.bytes(len), random.bytes(len));
            let mut sum = unpack(bits, &before);
            field.add_multiple(&mut sum, factor, &unpack(bits, &source));
            let expected = pack(bits, &sum);
            for code in &codes {
                let mut target = before.clone();
                code.mul_add(factor, &source, &mut target).unwrap();
                assert!(target == expected, "{factor} times {len} bytes, {code:?}");
            }
        }
    }
}

/// One sparse mapping is all the data. Only the parity shard takes memory.
#[test]
#[cfg(target_pointer_width = "64")]
#[ignore = "slow, and needs 5 GiB of memory"]
fn a_shard_above_4_gib() {
    use crate::properties::c;

    const LEN: usize = (1 << 32) + 4099;
    let case = case("rs:k=2,m=1", 1);
    let (mut source, mut parity) = (Guarded::new(LEN), Guarded::new(LEN));
    let (source, parity) = (&mut source.bytes()[..LEN], &mut parity.bytes()[..LEN]);
    let marks = [0, 4098, (1 << 31) + 1, (1 << 32) - 1, 1 << 32, LEN - 1];
    (1..).zip(marks).for_each(|(byte, at)| source[at] = byte);
    let check_and_soil = |parity: &mut [u8]| {
        for at in marks {
            let column = case.reference.encode_symbols(&[source[at].into(); 2]);
            assert_eq!(u16::from(std::mem::take(&mut parity[at])), column[2]);
        }
        assert_eq!(parity.iter().fold(0, |sum, byte| sum | byte), 0);
        parity.fill(DIRT);
    };
    parity.fill(DIRT);
    case.code
        .encode(&[&*source; 2], &mut [&mut *parity])
        .unwrap();
    assert_eq!(case.code.verify(&[&*source, source, parity]), Ok(true));
    parity[LEN - 2] ^= 1;
    assert_eq!(case.code.verify(&[&*source, source, parity]), Ok(false));
    parity[LEN - 2] ^= 1;
    check_and_soil(parity);

    let (code, data) = (c::open(&case.code), [source.as_ptr().cast_mut(); 2]);
    // SAFETY: the handle is live until it is freed, and each buffer has `LEN` bytes.
    unsafe {
        let status = c::clrc_encode(code, data.as_ptr(), 2, &parity.as_mut_ptr(), 1, LEN);
        assert_eq!(status, c::OK);
        c::clrc_code_free(code);
    }
    check_and_soil(parity);
}
