//! Every pattern of losses on small codes, against the reference's rank.

use crate::properties::recovery::{check_plan, check_reconstruct};
use crate::reference::subsets;
use crate::support::{LRC_12_2_2, case};

/// How many patterns of `losses` decode, and how many there are.
fn count(spec: &str, losses: usize) -> (usize, usize) {
    let case = case(spec, 3);
    let decodes = |missing: &Vec<usize>| {
        check_reconstruct(&case, missing, &[]);
        check_plan(&case, missing, missing, None).is_some()
    };
    let patterns = || subsets(case.code.shards(), losses);
    (patterns().filter(decodes).count(), patterns().count())
}

#[test]
fn twelve_two_two_decodes_all_that_its_layout_allows() {
    let counts = [0, 1, 2, 3, 4, 5].map(|losses| count(LRC_12_2_2, losses));
    let (all, most, none) = (|count| (count, count), (1680, 1820), (0, 4368));
    assert_eq!(counts, [all(1), all(16), all(120), all(560), most, none]);
}

#[test]
fn twenty_two_two_decodes_all_that_its_layout_allows() {
    assert_eq!(count("lrc:k=20,groups=2,global=2", 4), (9636, 10626));
}

#[test]
fn reed_solomon_decodes_any_m_losses_and_no_more() {
    assert_eq!(count("rs:k=12,m=4", 4), (1820, 1820));
    assert_eq!(count("rs:k=6,m=3", 4), (0, 126));
}

/// This takes in the rebuilding of a parity while data is lost too, and of a readable shard.
#[test]
fn every_wanted_set_with_every_missing_set() {
    let specs = [
        "lrc:k=3,groups=2,global=2",
        "rs:k=3,m=3",
        "curve:q=4,A=y^3,B=x^2+x,by=x,k=3",
    ];
    for spec in specs {
        let case = case(spec, 5);
        let n = case.code.shards();
        let sets = || (0..=n).flat_map(|size| subsets(n, size));
        for missing in sets() {
            for other in sets() {
                check_plan(&case, &other, &missing, None);
                check_reconstruct(&case, &missing, &other);
            }
        }
    }
}
