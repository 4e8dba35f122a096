//! What plans read: locality, costs and parts.

use crate::properties::Case;
use crate::properties::recovery::{check_parts, check_plan};
use crate::reference::random::Random;
use crate::reference::subsets;
use crate::support::{KINDS, LRC_12_2_2, case};

#[test]
fn any_one_shard_comes_back_from_its_group_alone() {
    let shapes = [
        (LRC_12_2_2, 7),
        ("lrc:k=48,groups=4,global=3", 13),
        ("lrc:k=12,groups=2,global=2,local=2", 7),
        ("curve:q=64,A=y^3,B=x^8+x,m=50", 7),
        ("rs:k=12,m=4", 12),
    ];
    for (spec, locality) in shapes {
        let case = case(spec, 10);
        assert_eq!(case.code.locality(), locality, "{spec}");
        for group in &case.reference.groups {
            for &shard in group {
                let plan = check_plan(&case, &[shard], &[shard], None).unwrap();
                let reads = plan.reads();
                assert!((locality - 1..=locality).contains(&reads.len()), "{spec}");
                assert!(spec != LRC_12_2_2 || reads.len() == 7);
                assert!(reads.iter().all(|read| group.contains(read)), "{spec}");

                let given = |s| (s == shard || reads.contains(&s)).then(|| case.stripe[s].clone());
                let mut shards: Vec<_> = (0..case.code.shards()).map(given).collect();
                shards[shard].as_mut().unwrap().fill(0xA5);
                case.code.reconstruct_some(&mut shards, &[shard]).unwrap();
                assert_eq!(shards[shard].as_ref(), Some(&case.stripe[shard]));
            }
        }
    }
}

#[test]
fn losses_in_two_groups_read_those_groups_and_at_most_k() {
    for (spec, most) in [(LRC_12_2_2, 12), ("lrc:k=22,groups=4,global=2", 12)] {
        let case = case(spec, 10);
        let groups = &case.reference.groups;
        for missing in groups[0].iter().zip(&groups[1]).map(|(&a, &b)| [a, b]) {
            let plan = check_plan(&case, &missing, &missing, None).unwrap();
            assert_eq!(plan.reads().len(), most, "{spec}");
        }
    }
}

#[test]
fn a_readable_shard_is_just_read() {
    let case = case(LRC_12_2_2, 10);
    let plan = check_plan(&case, &[15, 2], &[0, 1, 3, 4, 5, 6], None).unwrap();
    assert_eq!(plan.reads(), [2, 15]);
}

#[test]
fn a_dear_shard_is_avoided_when_a_cheaper_set_will_do() {
    for spec in [LRC_12_2_2, "rs:k=12,m=4"] {
        let case = case(spec, 10);
        for (lost, dear) in (0..16).flat_map(|lost| (0..16).map(move |dear| (lost, dear))) {
            let mut costs = [1; 16];
            costs[dear] = 100;
            let plan = check_plan(&case, &[lost], &[lost], Some(&costs)).unwrap();
            assert!(!plan.reads().contains(&dear), "{spec}: {plan:?}");
        }
    }
}

#[test]
fn partial_sums_by_node_and_by_rack_add_up() {
    for spec in KINDS {
        let case = case(spec, 150);
        let plan = check_plan(&case, &[1, 4, 0], &[0, 1], None).unwrap();
        for racks in [1, 3, case.code.shards()] {
            let rack_of: Vec<usize> = (0..case.code.shards()).map(|s| s % racks).collect();
            check_parts(&case, &plan, &rack_of);
        }
    }
}

mod sweeps {
    use super::*;

    fn mask(shards: &[usize]) -> usize {
        shards.iter().map(|shard| 1 << shard).sum()
    }

    /// Compares plans with the cheapest of all sets of shards, for random costs and losses.
    struct BruteForce {
        case: Case,
        /// Of each set of shards, by its mask.
        ranks: Vec<usize>,
    }

    impl BruteForce {
        fn new(spec: &str) -> Self {
            let case = case(spec, 1);
            let n = case.code.shards();
            let mut ranks = vec![0; 1 << n];
            for set in (0..=n).flat_map(|size| subsets(n, size)) {
                ranks[mask(&set)] = case.reference.rank(&set);
            }
            Self { case, ranks }
        }

        /// The ratio of each plan's cost to the least, where `want` chooses from the losses.
        fn ratios(&self, want: impl Fn(&[usize]) -> Vec<usize>) -> Vec<f64> {
            let (n, mut random) = (self.case.code.shards(), Random::new(0));
            let trial = |_| {
                let (losses, dearest) = (random.between(1, 3), random.pick(&[1, 3, 10, 100]));
                let missing = random.distinct(n, losses);
                let costs: Vec<u32> = (0..n).map(|_| random.between(1, dearest) as u32).collect();
                let want = want(&missing);
                let plan = check_plan(&self.case, &want, &missing, Some(&costs))?;
                let price = |set: usize| (0..n).map(|s| costs[s] * (set >> s & 1) as u32).sum();
                let (lost, wanted) = (mask(&missing), mask(&want));
                let serves =
                    |&set: &usize| set & lost == 0 && self.ranks[set] == self.ranks[set | wanted];
                let least: u32 = (0..1 << n).filter(serves).map(price).min().unwrap();
                Some(f64::from(price(mask(plan.reads()))) / f64::from(least))
            };
            (0..400).filter_map(trial).collect()
        }
    }

    #[test]
    fn costs_against_brute_force() {
        let specs = [
            "rs:k=6,m=4",
            LRC_12_2_2,
            "lrc:k=6,groups=3,global=3",
            "lrc:k=6,groups=2,global=2,local=2",
            "curve:q=16,A=y^5,B=x^4+x,fibres=3,k=6",
        ];
        for spec in specs {
            let brute = BruteForce::new(spec);
            let data = brute.ratios(|_| (0..brute.case.code.data_shards()).collect());
            assert!(data.len() > 300 && data.iter().all(|&r| r == 1.0), "{spec}");
            let one = brute.ratios(|missing| vec![missing[0]]);
            assert!(!spec.starts_with("rs:") || one.iter().all(|&r| r == 1.0));

            for (name, ratios) in [
                ("one loss", one),
                ("all losses", brute.ratios(<[_]>::to_vec)),
            ] {
                let count = ratios.len() as f64;
                let optimal = ratios.iter().filter(|&&ratio| ratio == 1.0).count() as f64 / count;
                let mean = ratios.iter().sum::<f64>() / count;
                let worst = ratios.into_iter().fold(1.0, f64::max);
                println!(
                    "{spec}, {name} wanted: {:.1}% optimal, mean {mean:.3}, worst {worst:.2}",
                    100.0 * optimal
                );
                assert!(mean < 1.05, "the heuristic has become worse");
            }
        }
    }
}

/// Without constants in the space, the shard at x = 0 is zero in every stripe.
#[test]
fn a_shard_that_is_always_zero_is_never_read() {
    let case = case("curve:q=16,A=y^5,B=x^4+x,ell=-/3/3", 10);
    let n = case.code.shards();
    let zero = (0..n)
        .find(|&shard| case.reference.rank(&[shard]) == 0)
        .unwrap();
    let free = vec![0; n];
    for (missing, costs) in [(&[][..], None), (&[zero], None), (&[], Some(&free[..]))] {
        assert!(
            check_plan(&case, &[zero], missing, costs)
                .unwrap()
                .reads()
                .is_empty()
        );
        check_plan(&case, &[0, zero], missing, costs).unwrap();
    }
}
