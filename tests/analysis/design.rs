//! The search for a code, and the summary that it gives of each.

use curvelrc::analysis::{Needs, Summary, defect, design, distance, durability};
use curvelrc::{Code, ErrorKind};

use crate::reference::random::Random;

fn best(data: usize, tolerate: usize, reads: usize) -> Code {
    let needs = Needs::new(data, tolerate).max_reads(reads);
    design(&needs).unwrap().codes.remove(0).code
}

#[test]
fn additive_points_are_chosen_where_they_gain_and_cost_no_durability() {
    for (code, shape) in [
        (best(48, 4, 13), "lrc:k=48,groups=4,global=3"),
        (best(96, 6, 26), "lrc:k=96,groups=4,global=5"),
    ] {
        assert_eq!(code.spec(), format!("{shape},points=additive"));
        let default = durability(&Code::new(shape).unwrap());
        for (ours, theirs) in durability(&code).iter().zip(default) {
            assert!(ours.share >= theirs.share - 0.01, "{shape}: {ours:?}");
        }
    }
}

#[test]
fn additive_points_are_left_out_where_they_gain_nothing() {
    for (code, spec) in [
        // The key would change no byte.
        (best(24, 3, 13), "lrc:k=24,groups=2,global=2"),
        // One global parity has no products to save.
        (best(24, 2, 13), "lrc:k=24,groups=2,global=1"),
        // The groups are small.
        (best(21, 4, 6), "lrc:k=21,groups=4,global=3"),
        // The groups would be tilted.
        (best(36, 5, 10), "lrc:k=36,groups=4,global=4"),
        // The cosets do not fit the field.
        (best(157, 4, 32), "lrc:k=157,groups=5,global=3"),
    ] {
        assert_eq!(code.spec(), spec);
    }
}

#[test]
fn reed_solomon_is_offered_past_256_shards() {
    assert_eq!(best(300, 4, 300).spec(), "rs:k=300,m=4");
}

#[test]
fn needs_out_of_range_are_refused() {
    for (needs, cause) in [
        (Needs::new(0, 3), "`data` is 0"),
        (Needs::new(12, usize::MAX), "`tolerate`"),
        (Needs::new(12, 3).max_reads(0), "`max_reads`"),
        (Needs::new(12, 3).max_overhead(f64::NAN), "`max_overhead`"),
    ] {
        let error = design(&needs).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Spec);
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_summary_agrees_with_the_single_questions() {
    let foreign = (0..100).map(|seed| Random::new(seed).foreign(10).spec);
    let designed = ["48+4+3", "hermitian:q=16,k=12,availability=2"].map(String::from);
    for spec in foreign.chain(designed) {
        let code = Code::new(&spec).unwrap();
        let summary = Summary::of(&code);
        assert_eq!(summary.distance, distance(&code), "{spec}");
        assert_eq!(summary.defect, defect(&code), "{spec}");
        for shard in 0..code.shards() {
            let sets = code.recovery_sets(shard).unwrap();
            let reads = sets.map(|set| set.helpers.len()).min();
            assert_eq!(summary.repair_reads[shard], reads, "{spec}");
        }
    }
}

#[test]
fn a_summary_tells_local_parities_and_ungrouped_shards() {
    let cases: [(&str, &[usize], &[usize]); 6] = [
        ("12+4", &[], &[]),
        ("12+2+2,local=2", &[12, 13, 14, 15], &[]),
        // The global parities are so many that they check each other.
        ("2+4,groups=2", &[6, 7], &[2, 3, 4, 5]),
        ("matrix:k=4,rows=01020408/01010000/00000101", &[5, 6], &[4]),
        ("matrix:k=4,rows=01010000/00000101", &[4, 5], &[]),
        ("matrix:k=3,rows=010100", &[3], &[2]),
    ];
    for (spec, local, ungrouped) in cases {
        let summary = Summary::of(&Code::new(spec).unwrap());
        assert_eq!(summary.local_parities, local, "{spec}");
        assert_eq!(summary.ungrouped, ungrouped, "{spec}");
    }
}
