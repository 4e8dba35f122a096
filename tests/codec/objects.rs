//! Checksums, hints and objects from Rust, on stripes that are long enough for many chunks.

use curvelrc::{Code, ErrorKind, Hint, RunOptions};
use rand::prelude::*;

use crate::reference::symbols::{crc32c_by_blocks, dealt};
use crate::support::{
    KINDS, LRC_12_2_2, assert_refused, code, encode, on_every_back_end, over_field,
};

const HINTS: [Option<Hint>; 3] = [None, Some(Hint::Hot), Some(Hint::Cold)];

/// What one call asks for.
#[derive(Clone, Copy, Debug)]
struct Request {
    block: usize,
    outputs_only: bool,
    hint: Option<Hint>,
}

impl Request {
    fn any(rng: &mut SmallRng) -> Self {
        let blocks = [0, 512, 4096, 520, rng.random_range(1..9000)];
        Self {
            block: *blocks.choose(rng).unwrap(),
            outputs_only: rng.random_bool(0.25),
            hint: *HINTS.choose(rng).unwrap(),
        }
    }

    /// Runs `call` with these options, and holds its CRCs to those of `inputs` and `outputs`.
    fn check(self, inputs: &[Vec<u8>], outputs: &[Vec<u8>], call: impl FnOnce(RunOptions)) {
        let shards = inputs.iter().filter(|_| !self.outputs_only).chain(outputs);
        let expected = Vec::from_iter(shards.flat_map(|shard| crc32c_by_blocks(shard, self.block)));
        let mut crcs = vec![7; expected.len()];
        let mut options = RunOptions::new().crcs(&mut crcs).crc_block(self.block);
        if self.outputs_only {
            options = options.crc_outputs_only();
        }
        call(self.hint.into_iter().fold(options, RunOptions::hint));
        assert!(crcs == expected, "{self:?}");
    }
}

/// Encodes an object and its shards, repairs some shards, and decodes the object without them.
fn round_trip(code: &Code, cell: usize, len: usize, rng: &mut SmallRng) {
    let (n, k) = (code.shards(), code.data_shards());
    let sizes = [
        k * len,
        (k * len).saturating_sub(1),
        rng.random_range(0..=k * len),
    ];
    let mut object = vec![0; *sizes.choose(rng).unwrap()];
    rng.fill_bytes(&mut object);
    let context = format!(
        "{code:?}, {} bytes in cells of {cell}, shards of {len}",
        object.len()
    );
    let stripe = encode(code, &dealt(&object, cell, k, len));
    let (data, parity) = stripe.split_at(k);

    let mut shards = vec![vec![0xA5; len]; n];
    Request::any(rng).check(data, parity, |options| {
        (code.encode_object_into(&object, cell, &mut shards, options)).unwrap();
    });
    assert!(shards == stripe, "{context}");

    let mut found = vec![vec![0xA5; len]; n - k];
    Request::any(rng).check(data, parity, |options| {
        code.encode_with(data, &mut found, options).unwrap()
    });
    assert!(found == parity, "{context}");

    let count = rng.random_range(0..=n - k);
    let mut lost = (0..n).choose_multiple(rng, count);
    while !code.is_recoverable(&lost, &lost).unwrap() {
        lost.pop();
    }
    let plan = code.plan(&lost, &lost).unwrap();
    let pick = |shards: &[usize]| Vec::from_iter(shards.iter().map(|&shard| stripe[shard].clone()));
    let (reads, wanted, mut found) = (
        pick(plan.reads()),
        pick(&lost),
        vec![vec![0xA5; len]; lost.len()],
    );
    Request::any(rng).check(&reads, &wanted, |options| {
        plan.run_with(&reads, &mut found, options).unwrap()
    });
    assert!(found == wanted, "{context}, {lost:?} lost");

    let left =
        Vec::from_iter((0..n).map(|shard| (!lost.contains(&shard)).then_some(&stripe[shard])));
    let mut found = vec![0xA5; object.len()];
    code.decode_object_into(&left, cell, &mut found).unwrap();
    assert!(found == object, "{context}, {lost:?} lost");
}

#[test]
fn any_cell_block_and_hint_on_every_back_end() {
    let rng = &mut SmallRng::seed_from_u64(1);
    for spec in KINDS.into_iter().chain([
        "rs:k=4,m=2,matrix=power",
        "lrc:k=20,groups=3,global=2,local=2",
    ]) {
        for code in on_every_back_end(spec) {
            let granule = code.granule();
            for cell in [0, 0, 1, 100, 1000, 4096, 4096 * granule] {
                let unit = granule * cell.max(1);
                let len = unit * rng.random_range(1..=14_000_usize.div_ceil(unit));
                round_trip(&code, cell, len, rng);
            }
        }
    }
}

#[test]
fn every_symbol_width_and_empty_shards() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for code in (1..=16).map(|bits| code(&over_field(bits))) {
        for (cell, units) in [
            (0, 0),
            (7, 0),
            (0, 1),
            (0, 37_000),
            (1024, 9 * 1024),
            (5, 70),
        ] {
            round_trip(&code, cell, units * code.granule(), rng);
        }
    }
}

#[test]
fn stripes_past_the_caches_and_codes_past_the_stack() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for (spec, cell, len) in [
        (LRC_12_2_2, 0, 600_001),
        ("rs:k=3,m=2", 65_536, 2 << 20),
        ("lrc:k=48,groups=4,global=3", 4096, 180_224),
        ("rs:k=300,m=40", 512, 5120),
    ] {
        (0..2).for_each(|_| round_trip(&code(spec), cell, len, rng));
    }
}

#[test]
fn the_one_line_forms_allocate_aligned_shards() {
    let code = code(LRC_12_2_2);
    for len in [0, 1, 767, 768, 769, 100_000] {
        let object: Vec<u8> = (0..len).map(|at| (at % 251) as u8).collect();
        let mut shards = code.encode_object(&object).unwrap();
        assert_eq!(shards.shard_len(), code.shard_len(len).unwrap());
        assert!(shards.iter().all(|shard| shard.as_ptr().addr() % 64 == 0));
        assert!(
            shards
                .iter()
                .eq(&encode(&code, &dealt(&object, 0, 12, shards.shard_len())))
        );

        shards[0].fill(0xA5);
        let mut left = Vec::from_iter(shards.iter().map(Some));
        (left[0], left[5], left[13]) = (None, None, None);
        assert!(code.decode_object(&left, len).unwrap() == object);
        assert!(code.decode_object(&left, len / 2).unwrap() == object[..len / 2]);
    }
}

/// A shard that holds only padding is not wanted, so its loss cannot make the object unrecoverable.
#[test]
fn only_the_data_that_is_missing_has_to_be_recoverable() {
    let code = code("rs:k=4,m=1");
    let shards = code.encode_object(&[9; 100]).unwrap();
    let left = [Some(&shards[0]), Some(&shards[1]), None, None, None];
    assert_eq!(code.decode_object(&left, 100).unwrap(), [9; 100]);
    assert_refused(
        code.decode_object(&left, 129),
        ErrorKind::Unrecoverable,
        "shard 2",
    );
    assert_refused(
        code.decode_object(&[None::<&[u8]>; 5], 100),
        ErrorKind::Unrecoverable,
        "shard 0",
    );
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let code = code("rs:k=4,m=2");
    let (mut shards, mut crcs) = (vec![vec![0xA5; 100]; 6], [7; 13]);
    let mut encode = |object_len: usize, cell: usize, count: usize| {
        let options = RunOptions::new().crcs(&mut crcs[..count]).crc_block(64);
        code.encode_object_into(&vec![1; object_len], cell, &mut shards, options)
    };
    assert_refused(
        encode(401, 0, 12),
        ErrorKind::Length,
        "401 bytes does not fit 4 data shards of 100",
    );
    assert_refused(
        encode(400, 30, 12),
        ErrorKind::Length,
        "100 is no multiple of the cell, 30",
    );
    assert_refused(
        encode(400, 0, 13),
        ErrorKind::Count,
        "has 13 entries, and must have 12",
    );
    assert_refused(
        encode(400, 0, 0),
        ErrorKind::Count,
        "has 0 entries, and must have 12",
    );
    assert!(shards == vec![vec![0xA5; 100]; 6] && crcs == [7; 13]);

    let mut left = Vec::from_iter(shards.iter().map(|shard| Some(&shard[..])));
    assert_refused(
        code.decode_object(&left, usize::MAX),
        ErrorKind::Length,
        "does not fit",
    );
    assert_refused(
        code.decode_object(&left[1..], 1),
        ErrorKind::Count,
        "has 5 entries",
    );
    left[5] = Some(&shards[5][1..]);
    assert_refused(
        code.decode_object(&left, 1),
        ErrorKind::Length,
        "`shards[5]` has 99 bytes, and `shards[0]` has 100",
    );
    let odd = Code::new("elliptic:q=13,a6=2,m=9").unwrap();
    assert_refused(
        odd.encode_object(&[1]),
        ErrorKind::Unsupported,
        "odd characteristic",
    );
}

#[test]
fn reconstruct_missing_fills_every_none_or_none_of_them() {
    let code = code("rs:k=4,m=2");
    let stripe = encode(&code, &dealt(b"some bytes to keep", 0, 4, 5));
    let whole = Vec::from_iter(stripe.into_iter().map(Some));
    let mut shards = whole.clone();
    (shards[1], shards[5]) = (None, None);
    code.reconstruct_missing(&mut shards).unwrap();
    assert_eq!(shards, whole);

    (shards[0], shards[1], shards[5]) = (None, None, None);
    let before = shards.clone();
    assert_refused(
        code.reconstruct_missing(&mut shards),
        ErrorKind::Unrecoverable,
        "shard 0",
    );
    assert_eq!(shards, before);
}

#[test]
fn the_length_for_a_cell_is_the_least_that_holds_the_object() {
    for code in KINDS.map(code) {
        let (k, granule) = (code.data_shards(), code.granule());
        for object_len in [1, 700, 4096 * k, 4096 * k + 1] {
            assert_eq!(
                code.shard_len_with_cell(object_len, 0),
                code.shard_len(object_len)
            );
            for cell in [1, 100, 4096] {
                let mut lengths = (cell..).step_by(cell);
                let least = lengths.find(|len| len % granule == 0 && len * k >= object_len);
                let len = code.shard_len_with_cell(object_len, cell).unwrap();
                assert_eq!(Some(len), least, "{code:?}, {object_len}, cell {cell}");
            }
        }
    }
}

#[test]
fn a_crc_is_that_of_the_definition_and_continues() {
    let mut bytes = vec![0; 70_000];
    SmallRng::seed_from_u64(1).fill_bytes(&mut bytes);
    for len in (1..600).chain([4096, 4099, 69_999]) {
        let bytes = &bytes[1..=len];
        let (first, rest) = bytes.split_at(len / 3);
        let found = curvelrc::crc32c(curvelrc::crc32c(0, first), rest);
        assert_eq!([found], *crc32c_by_blocks(bytes, len), "{len} bytes");
    }
}
