//! Small writes, scrubbing, checksums and shard lengths.

use curvelrc::ErrorKind;

use crate::properties::scrubbing::{Damage, check_update, check_verify, locate};
use crate::properties::xor;
use crate::reference::random::Random;
use crate::reference::subsets;
use crate::reference::symbols::crc32c;
use crate::support::{
    KINDS, LRC_12_2_2, assert_refused, case, code, on_every_back_end, over_field,
};

#[test]
fn a_run_of_small_writes_keeps_the_parity_right() {
    for spec in KINDS {
        let (mut case, mut random) = (case(spec, 130), Random::new(0));
        (0..30).for_each(|_| check_update(&mut case, &mut random));
    }
}

#[test]
fn a_small_write_leaves_other_groups_parities_alone() {
    for (spec, most) in [(LRC_12_2_2, 4), ("lrc:k=48,groups=4,global=3", 5)] {
        let code = code(spec);
        let touched = |shard| code.dependents(shard).unwrap().count();
        assert_eq!((0..code.data_shards()).map(touched).max(), Some(most));
        assert_eq!(touched(code.data_shards() - 1), most - 1);
    }
}

#[test]
fn one_flipped_bit_is_found_and_named_wherever_it_is() {
    for spec in KINDS {
        // Long enough for several of the stretches that scrubbing takes at a time.
        let (mut case, mut random) = (case(spec, 211), Random::new(0));
        case.stripe.iter_mut().for_each(|s| *s = s.repeat(500));
        let (code, len, mut shards) = (&case.code, case.shard_len(), case.stripe.clone());
        for shard in 0..code.shards() {
            for at in [0, random.below(len), len - 1] {
                let bit = 1 << random.below(8);
                shards[shard][at] ^= bit;
                let given: Vec<_> = shards.iter().map(Some).collect();
                assert_eq!(code.verify(&shards), Ok(false), "{spec}");
                assert_eq!(code.locate(&given), Ok(vec![shard]), "{spec}");
                for (group, members) in code.groups().enumerate() {
                    assert_eq!(
                        code.verify_group(group, &given),
                        Ok(!members.contains(&shard))
                    );
                }
                shards[shard][at] ^= bit;
            }
        }
        shards[0][len - 1] ^= 1;
        shards[2][0] ^= 1;
        assert_eq!(
            code.locate(&Vec::from_iter(shards.iter().map(Some))),
            Ok(vec![0, 2])
        );
    }
}

const DISTANCES: [(&str, usize); 5] = [
    (LRC_12_2_2, 4),
    ("rs:k=6,m=6", 7),
    ("lrc:k=8,groups=3,global=4", 7),
    ("lrc:k=7,groups=4,global=5", 8),
    ("curve:q=64,A=y,B=x^3,fibres=4,k=5", 6),
];

/// Tries `locate` on each count of missing shards and of bad ones that `is_promised` for the
/// distance that is left.
fn check_locate(independent: bool, is_promised: fn(usize, usize) -> bool) {
    for (spec, distance) in DISTANCES {
        let (case, mut random) = (case(spec, 40), Random::new(0));
        assert_eq!(case.reference.distance(), distance, "{spec}");
        for (absent, count) in (0..distance).flat_map(|a| (0..distance).map(move |c| (a, c))) {
            for _ in 0..if is_promised(count, distance - absent) {
                20
            } else {
                0
            } {
                let chosen = random.distinct(case.code.shards(), absent + count);
                let (missing, bad) = chosen.split_at(absent);
                let patterns = if independent { 20 } else { 1 };
                let damage = Damage::new(&case, bad, patterns, &mut random);
                assert_eq!(damage.rank, damage.bad.len().min(patterns));
                let named = locate(&case, &damage.shards, missing);
                assert_eq!(named, Some(damage.bad), "{spec} without {missing:?}");
            }
        }
    }
}

#[test]
fn independent_errors_are_named_up_to_the_distance_less_two() {
    check_locate(true, |count, distance| count + 2 <= distance);
}

#[test]
fn dependent_errors_are_named_up_to_half_the_distance() {
    check_locate(false, |count, distance| 2 * count < distance);
}

#[test]
fn damage_past_both_promises_is_still_called_corrupt() {
    let (case, mut random) = (case("rs:k=8,m=4", 40), Random::new(0));
    for bad in subsets(12, 4) {
        let damage = Damage::new(&case, &bad, 20, &mut random);
        check_verify(&case, &damage.shards);
        let given: Vec<_> = damage.shards.iter().map(Some).collect();
        assert_refused(
            case.code.locate(&given),
            ErrorKind::Corrupt,
            "cannot locate",
        );
    }
}

/// The documented limit: a torn write that reached all but one of its d shards.
#[test]
fn a_torn_write_is_blamed_on_the_shard_that_it_missed() {
    let case = case("rs:k=8,m=4", 40);
    let mut data = case.stripe[..8].to_vec();
    xor(&mut data[3], &[1; 40]);
    let mut torn = case.reference.encode(&data);
    torn[10] = case.stripe[10].clone();
    assert_eq!(locate(&case, &torn, &[]), Some(vec![10]));
}

#[test]
fn encoding_gives_each_shards_crc32c() {
    assert_eq!(crc32c(b"123456789"), 0xE306_9283);
    for spec in KINDS {
        let case = case(spec, 1500);
        let (n, k) = (case.reference.n(), case.reference.k());
        let codes: Vec<_> = on_every_back_end(spec).collect();
        for granules in (0..70).chain([255, 256, 1500]) {
            let len = granules * case.code.granule();
            let stripe: Vec<&[u8]> = case.stripe.iter().map(|shard| &shard[..len]).collect();
            let expected: Vec<u32> = stripe.iter().map(|shard| crc32c(shard)).collect();
            for code in &codes {
                let (mut parity, mut crcs) = (vec![vec![0xA5; len]; n - k], vec![7; n]);
                code.encode_crc32c(&stripe[..k], &mut parity, &mut crcs)
                    .unwrap();
                assert!(parity == stripe[k..] && crcs == expected, "{code:?}, {len}");
            }
        }
    }
}

#[test]
fn the_shard_length_is_the_least_of_whole_granules_and_vectors() {
    for code in (1..=16).map(|bits| code(&over_field(bits))) {
        for object in (0..3000).step_by(7).chain([1 << 20, (1 << 30) + 1]) {
            let fits = |len: &usize| len.is_multiple_of(64) && len.is_multiple_of(code.granule());
            let least = (usize::div_ceil(object, code.data_shards())..).find(fits);
            assert_eq!(code.shard_len(object).ok(), least, "{code:?}");
        }
    }
    let too_long = code("rs:k=1,m=1").shard_len(usize::MAX);
    assert_refused(too_long, ErrorKind::Length, "too long");
}
