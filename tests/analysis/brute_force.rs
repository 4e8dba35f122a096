//! Random codes, against the reference and a search through every set of shards.

use curvelrc::Code;
use curvelrc::analysis::{Curve, Hierarchy, distance, durability, xor_repair};

use crate::reference::random::{BINARY_FIELDS, ODD_FIELDS, Random};
use crate::reference::{self, subsets};

/// d_t is n less the most shards whose rank is at most k − t.
pub fn true_weights(code: &reference::Code) -> Vec<usize> {
    let (n, k) = (code.n(), code.k());
    let least_ranks: Vec<usize> = (0..=n)
        .map(|size| subsets(n, size).map(|set| code.rank(&set)).min().unwrap())
        .collect();
    (1..=k)
        .map(|t| n - least_ranks.iter().rposition(|&rank| rank <= k - t).unwrap())
        .collect()
}

fn fields(seed: u64) -> &'static [u32] {
    if seed.is_multiple_of(2) {
        BINARY_FIELDS
    } else {
        ODD_FIELDS
    }
}

#[test]
fn every_bound_encloses_the_true_value() {
    let mut conditions = 0;
    for seed in 0..400 {
        let (_, slow) = Random::new(seed).curve(fields(seed), 12);
        let (code, spec, weights) = (
            Code::new(&slow.spec).unwrap(),
            &slow.spec,
            true_weights(&slow),
        );
        let found: Vec<_> = Hierarchy::of(&code)
            .weights
            .iter()
            .map(|weight| weight.exact().unwrap())
            .collect();
        assert_eq!(
            (&found, distance(&code).exact()),
            (&weights, Some(weights[0])),
            "{spec}"
        );

        let curve = Curve::of(&code).unwrap();
        assert!(
            curve.goppa_bound().max(curve.footprint_bound()) <= Some(weights[0]),
            "{spec}"
        );
        let is_zero = |row: &Vec<u16>, group: &Vec<usize>| {
            group
                .iter()
                .fold(0, |sum, &shard| slow.field.add(sum, row[shard]))
                == 0
        };
        let sums_to_zero = slow
            .generator
            .iter()
            .all(|row| slow.groups.iter().all(|group| is_zero(row, group)));
        assert_eq!(xor_repair(&code), sums_to_zero, "{spec}");
        assert!(sums_to_zero || !curve.newton_girard(), "{spec}");
        conditions += usize::from(curve.newton_girard());
    }
    assert!(
        conditions > 10,
        "Newton-Girard held only {conditions} times"
    );
}

/// Past 24 shards no search is made, but a code with few words can be listed.
#[test]
fn the_interval_of_a_longer_code_holds_its_lightest_word() {
    let mut tried = 0;
    for seed in 0.. {
        let (_, slow) = Random::new(seed).curve(&[7, 8, 9, 13, 16, 16], 80);
        let (q, k) = (slow.field.q as usize, slow.k());
        if slow.n() <= 24 || k > 4 {
            continue;
        }
        let weight = |number: usize| {
            let data: Vec<u16> = (0..k)
                .map(|digit| (number / q.pow(digit as u32) % q) as u16)
                .collect();
            slow.encode_symbols(&data)
                .iter()
                .filter(|&&symbol| symbol != 0)
                .count()
        };
        // Every word is a multiple of one whose last digit that is not zero is 1.
        let lightest = (1..2 * q.pow(k as u32 - 1)).map(weight).min().unwrap();
        let bounds = distance(&Code::new(&slow.spec).unwrap());
        assert!(
            (bounds.lower..=bounds.upper).contains(&lightest),
            "{}: {lightest} is not {bounds}",
            slow.spec
        );
        tried += 1;
        if tried == 40 {
            break;
        }
    }
}

#[test]
fn durability_counts_what_decodes() {
    for seed in 0..60 {
        let slow = Random::new(seed).code(12);
        for row in durability(&Code::new(&slow.spec).unwrap()) {
            let decodes = |lost: &Vec<usize>| slow.rank(&slow.others(lost)) == slow.k();
            let counts = [
                subsets(slow.n(), row.losses).filter(decodes).count(),
                subsets(slow.n(), row.losses).count(),
            ];
            assert_eq!(
                (row.counts, row.interval),
                (Some(counts.map(|count| count as u64)), None),
                "{}",
                slow.spec
            );
            assert!(row.share <= row.layout_limit, "{}", slow.spec);
        }
    }
}

/// This code decodes all that its layout allows, so the true share of four losses is known: it
/// fails only on those that all fall in one group.
#[test]
fn a_sample_has_the_true_share_in_its_interval() {
    let rows = durability(&Code::new("lrc:k=237,groups=17,global=2").unwrap());
    assert!(rows.iter().all(|row| row.share == row.layout_limit));
    let inside = |groups: f64, size: f64| {
        groups
            * (0..4)
                .map(|i| (size - f64::from(i)) / f64::from(256 - i))
                .product::<f64>()
    };
    let (share, [from, to]) = (
        1.0 - inside(16.0, 15.0) - inside(1.0, 16.0),
        rows[3].interval.unwrap(),
    );
    assert!(
        from < share && share < to && to - from < 0.001,
        "{from} {share} {to}"
    );
}

/// Here the generator is the narrower matrix, and the sample is drawn from that.
#[test]
fn a_sample_of_a_low_rate_code() {
    // Any two fibres give the data, and each fibre is two copies of one shard.
    let rows = durability(&Code::new("tamo-barg:q=64,r=1,k=2").unwrap());
    let [from, to] = rows[61].interval.unwrap();
    assert!(
        rows[60].share == 1.0 && (from..to).contains(&(1.0 - 1.0 / 63.0)),
        "{from} {to}"
    );
}
