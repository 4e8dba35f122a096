//! The distance of matrices that this library did not design.

use curvelrc::analysis::{Hierarchy, defect, distance, durability};
use curvelrc::{Code, Options};

use crate::brute_force::true_weights;
use crate::reference::random::Random;
use crate::reference::{self, subsets};

fn bounds(spec: &str) -> (usize, usize) {
    let bounds = distance(&Code::new(spec).unwrap());
    (bounds.lower, bounds.upper)
}

#[test]
fn power_loses_a_shard_of_distance_where_it_is_known_to() {
    let mds = [(21, 4), (4, 21), (5, 5), (253, 3), (3, 253)];
    for (k, m) in mds {
        let spec = format!("rs:k={k},m={m},matrix=power");
        assert_eq!(bounds(&spec), (m + 1, m + 1), "{spec}");
    }
    for (k, m) in [(22, 4), (6, 5), (5, 6)] {
        let spec = format!("rs:k={k},m={m},matrix=power");
        assert_eq!(bounds(&spec), (m, m), "{spec}");
        assert_eq!(reference::Code::parse(&spec).distance(), m);
    }
}

#[test]
fn a_search_that_runs_out_of_work_leaves_an_interval() {
    let (lower, upper) = bounds("rs:k=128,m=128,matrix=power");
    assert!(3 <= lower && lower < upper && upper <= 129);
}

#[test]
fn the_rows_of_a_long_reed_solomon_code_are_recognised() {
    let named = Code::new("rs:k=100,m=50,matrix=backblaze").unwrap();
    let generator: Vec<Vec<u16>> = named.generator().collect();
    let row = |shard: usize| generator.iter().map(move |word| word[shard] as u8);
    let mut rows: Vec<u8> = (100..150).flat_map(row).collect();
    let of = |rows: &[u8]| distance(&Code::from_matrix(100, rows, &Options::new()).unwrap());
    assert_eq!(of(&rows).exact(), Some(51));
    // A row that is changed or repeated proves nothing.
    rows[4321] ^= 0x55;
    rows.copy_within(..100, 4900);
    assert_eq!(of(&rows).lower, 49);
}

#[test]
fn zero_rows_zero_columns_and_repeated_rows_cost_distance() {
    let specs = [
        ("0101/0102", 3),
        ("0101/0102/0000", 3),
        ("0101/0101", 2),
        ("0100/0200", 1),
        ("0000", 1),
    ];
    for (rows, d) in specs {
        assert_eq!(bounds(&format!("matrix:k=2,rows={rows}")), (d, d), "{rows}");
    }
}

#[test]
fn the_analysis_of_random_matrices_agrees_with_brute_force() {
    for seed in 0..300 {
        let slow = Random::new(seed).foreign(10);
        let (code, spec) = (Code::new(&slow.spec).unwrap(), &slow.spec);
        let weights = true_weights(&slow);
        assert_eq!(distance(&code).exact(), Some(weights[0]), "{spec}");
        assert!(defect(&code).exact().is_some(), "{spec}");
        let found = Hierarchy::of(&code).weights;
        let found: Vec<usize> = found.iter().filter_map(|weight| weight.exact()).collect();
        assert_eq!(found, weights, "{spec}");
        for survival in durability(&code) {
            let patterns = subsets(slow.n(), survival.losses);
            let good = patterns.filter(|lost| slow.recovers(lost, lost)).count();
            assert_eq!(survival.counts.unwrap()[0], good as u64, "{spec}");
            assert!(survival.share <= survival.layout_limit, "{spec}");
        }
    }
}
