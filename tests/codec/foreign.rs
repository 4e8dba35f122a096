//! Stripes that other libraries wrote: named matrices, any matrix, and local repair added to them.

use curvelrc::{Code, ErrorKind, Options};
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::properties::recovery::{check_plan, run_plan};
use crate::reference::foreign::{NAMES, rs};
use crate::reference::random::Random;
use crate::reference::subsets;
use crate::support::{assert_refused, case, code, encode};

/// The lines of `tests/vectors/peers.txt` for this name: k, and the parity rows.
fn peers(name: &str) -> Vec<(usize, Vec<u8>)> {
    let lines = include_str!("../vectors/peers.txt").lines();
    let lines = lines.filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    let vector = |line: &str| {
        let (k, hex) = line.split_once(' ').unwrap();
        let byte = |at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let rows = (0..hex.len()).step_by(2).map(byte).collect();
        (k.parse().unwrap(), rows)
    };
    let vectors: Vec<_> = lines.map(vector).collect();
    assert!(vectors.len() >= 2, "{name}");
    vectors
}

fn parity_rows(code: &Code) -> Vec<u8> {
    let generator: Vec<Vec<u16>> = code.generator().collect();
    let row = |shard: usize| generator.iter().map(move |word| word[shard] as u8);
    (code.data_shards()..code.shards()).flat_map(row).collect()
}

fn from_matrix(k: usize, rows: &[u8]) -> curvelrc::Result<Code> {
    Code::from_matrix(k, rows, &Options::new())
}

fn reads(code: &Code, lost: usize) -> Vec<usize> {
    code.plan(&[lost], &[lost]).unwrap().reads().to_vec()
}

#[test]
fn each_name_gives_the_rows_that_its_libraries_gave() {
    for name in NAMES {
        for (k, rows) in peers(name) {
            let code = code(&format!("rs:k={k},m={},matrix={name}", rows.len() / k));
            assert_eq!(parity_rows(&code), rows, "{code:?}");
        }
    }
}

#[test]
fn each_name_is_the_references_code_up_to_its_limit() {
    let small = (1..=9).flat_map(|k| (1..=6).map(move |m| (k, m)));
    for (k, m) in small.chain([(254, 1), (1, 254), (100, 155), (250, 6)]) {
        for (name, groups) in NAMES.into_iter().flat_map(|n| [(n, 0), (n, k.min(3))]) {
            if (name, k + m) == ("vand-inv", 256) {
                continue;
            }
            let reference = rs(k, m, name, groups);
            let code = code(&reference.spec);
            assert!(code.generator().eq(reference.generator), "{code:?}");
            assert!(code.groups().eq(&reference.groups), "{code:?}");
        }
    }
}

#[test]
fn shards_of_the_crate_reed_solomon_erasure_decode_and_gain_local_repair() {
    let mut stored = Random::new(1).shards(14, 1000);
    ReedSolomon::new(10, 4)
        .unwrap()
        .encode(&mut stored)
        .unwrap();
    let theirs = code("rs:k=10,m=4,matrix=backblaze");
    for lost in subsets(14, 4) {
        let mut shards = stored.clone();
        lost.iter().for_each(|&shard| shards[shard].fill(0xA5));
        theirs.reconstruct(&mut shards, &lost).unwrap();
        assert!(shards == stored, "{lost:?}");
    }

    let upgraded = code("rs:k=10,m=4,matrix=backblaze,groups=2");
    let upgrade = upgraded.plan(&[14, 15], &[14, 15]).unwrap();
    assert!(upgrade.reads().iter().copied().eq(0..10));
    let mut added = vec![vec![0; 1000]; 2];
    upgrade.run(&stored[..10], &mut added).unwrap();
    assert!(encode(&upgraded, &stored[..10]) == [stored, added].concat());
    assert_eq!(reads(&upgraded, 2), [0, 1, 3, 4, 14]);
    assert_eq!(reads(&upgraded, 9), [5, 6, 7, 8, 15]);
    assert_eq!(reads(&upgraded, 12).len(), 10);
}

#[test]
fn a_lost_data_shard_reads_its_run_alone() {
    for name in NAMES {
        let case = case(&format!("rs:k=11,m=3,matrix={name},groups=3"), 70);
        for group in &case.reference.groups[..3] {
            for &lost in group {
                let plan = check_plan(&case, &[lost], &[lost], None).unwrap();
                let others = group.iter().filter(|&&shard| shard != lost);
                assert!(plan.reads().iter().eq(others), "{name}: {plan:?}");
            }
        }
    }
}

#[test]
fn the_rows_of_other_systems_make_codes_with_their_groups() {
    for name in ["raid-z", "swift-lrc", "cubefs-lrc"] {
        for (k, rows) in peers(name) {
            let made = from_matrix(k, &rows).unwrap();
            assert_eq!(parity_rows(&made), rows);
            assert_eq!(parity_rows(&code(made.spec())), rows);
        }
    }
    let swift = from_matrix(10, &peers("swift-lrc")[2].1).unwrap();
    let groups: [&[usize]; 3] = [&[0, 1, 2, 3, 4, 12], &[5, 6, 7, 8, 9, 13], &[10, 11]];
    assert!(swift.groups().eq(groups));
    assert_eq!(reads(&swift, 6), [5, 7, 8, 9, 13]);

    // CubeFS's local parities cover global ones, so no zero shows its groups.
    let cubefs = from_matrix(4, &peers("cubefs-lrc")[1].1).unwrap();
    let case = case(&format!("{},groups=9+2-3+6-7/0+1+4+5+8", cubefs.spec()), 70);
    assert!(case.code.spec().ends_with(",groups=0-1+4-5+8/2-3+6-7+9"));
    let plan = case.code.plan(&[2], &[2]).unwrap();
    assert!(
        plan.reads()
            .iter()
            .all(|shard| [3, 6, 7, 9].contains(shard))
    );
    assert!(run_plan(&case, &plan) == case.pick(&[2]));
}

#[test]
fn a_shard_in_no_check_has_no_recovery_set_and_no_plan() {
    let code = code("matrix:k=3,rows=010100/000000/010100");
    assert_eq!(code.recovery_sets(2).unwrap().len(), 0);
    assert_refused(code.plan(&[2], &[2]), ErrorKind::Unrecoverable, "shard 2");
    assert_eq!(reads(&code, 4), []);
    assert_eq!(code.locality(), 2);
}

#[test]
fn the_largest_matrix_fits_a_spec_and_an_array_is_checked() {
    let rows = Random::new(2).bytes(128 * 128);
    let largest = from_matrix(128, &rows).unwrap();
    assert_eq!(parity_rows(&code(largest.spec())), rows);
    let padded = |len: usize| Code::new(&(largest.spec().to_owned() + &" ".repeat(len)));
    let room = 65535 - largest.spec().len();
    assert!(padded(room).is_ok());
    assert_refused(padded(room + 1), ErrorKind::Spec, "65535");

    assert_refused(from_matrix(0, &rows), ErrorKind::Spec, "k=0");
    assert_refused(from_matrix(2, &[]), ErrorKind::Spec, "no row");
    assert_refused(from_matrix(2, &[1, 1, 1]), ErrorKind::Count, "row 2");
    assert_refused(from_matrix(2, &rows), ErrorKind::Spec, "row 255 of 8192");
    let limited = Code::from_matrix(128, &rows, &Options::new().max_shards(255));
    assert_refused(limited, ErrorKind::Spec, "max_shards");
}

#[test]
fn locate_searches_as_far_as_the_true_distance_allows() {
    // Two errors in one column take a distance of 5, which the first code lacks.
    for (spec, named) in [
        ("rs:k=22,m=4,matrix=power", None),
        ("rs:k=21,m=4,matrix=power", Some(vec![3, 20])),
    ] {
        let code = code(spec);
        let mut stripe = encode(&code, &Random::new(3).shards(code.data_shards(), 64));
        stripe[3][7] ^= 1;
        stripe[20][7] ^= 9;
        let given: Vec<_> = stripe.iter().map(Some).collect();
        assert_eq!(code.locate(&given).ok(), named, "{spec}");
    }
}
