//! Failure domains, against trying every choice.

use curvelrc::analysis::{Needs, Placement, design, tolerance_of_copies};
use curvelrc::{Code, ErrorKind};
use rand::prelude::*;

const SMALL: [&str; 9] = [
    "4+2",
    "4+2+1",
    "4+2+2",
    "lrc:k=4,groups=3,global=2",
    "rs:k=5,m=2,groups=2",
    "matrix:k=3,rows=010100/010200/000000",
    "matrix:k=4,rows=01010000/00000101/01000100/00010001",
    "curve:q=13,A=y,B=x^3,betas=1/8/12,ell=1/1",
    "hermitian:q=4,k=3",
];

/// For each set of shards, as bits, whether the data survives its loss.
fn survivals(code: &Code) -> Vec<bool> {
    let survives = |bits: usize| {
        let lost: Vec<_> = (0..code.shards())
            .filter(|shard| bits >> shard & 1 == 1)
            .collect();
        code.is_recoverable(&lost, &lost).unwrap()
    };
    (0..1 << code.shards()).map(survives).collect()
}

/// Each choice of failed domains, as its size and the shards that it loses.
fn failures(shards: usize, held: &[Vec<usize>]) -> impl Iterator<Item = (usize, usize)> {
    (0..1_usize << held.len()).map(move |failed| {
        let left = (0..held.len())
            .filter(|domain| failed >> domain & 1 == 0)
            .flat_map(|domain| &held[domain]);
        (
            failed.count_ones() as usize,
            left.fold((1 << shards) - 1, |lost, shard| lost & !(1 << shard)),
        )
    })
}

fn true_tolerance(survives: &[bool], held: &[Vec<usize>]) -> usize {
    let fatal =
        failures(survives.len().ilog2() as usize, held).filter(|&(_, lost)| !survives[lost]);
    fatal
        .map(|(failed, _)| failed)
        .min()
        .unwrap()
        .saturating_sub(1)
}

fn held(domain_of: &[usize], domains: usize) -> Vec<Vec<usize>> {
    (0..domains)
        .map(|domain| {
            (0..domain_of.len())
                .filter(|&shard| domain_of[shard] == domain)
                .collect()
        })
        .collect()
}

#[test]
fn the_figures_of_any_placement_are_those_of_trying_every_choice() {
    let rng = &mut SmallRng::seed_from_u64(1);
    for spec in SMALL.into_iter().chain([
        "6+2+2",
        "lrc:k=6,groups=2,global=2,local=2",
        "rs:k=6,m=5,matrix=power",
    ]) {
        let code = Code::new(spec).unwrap();
        let (survives, n) = (survivals(&code), code.shards());
        for _ in 0..60 {
            let domains = rng.random_range(1..=n);
            let domain_of: Vec<_> = (0..n).map(|_| rng.random_range(0..domains)).collect();
            let mut held = held(&domain_of, domains);
            let tolerance = true_tolerance(&survives, &held);
            let renamed: Vec<_> = domain_of
                .iter()
                .map(|domain| usize::MAX - 7 * domain)
                .collect();
            let found = Placement::of(&code, &renamed).unwrap();
            assert_eq!(
                found.tolerance.exact(),
                Some(tolerance),
                "{spec} {domain_of:?}"
            );

            let fatal = || (0..survives.len()).filter(|&lost| !survives[lost]);
            let after = failures(n, &held).filter(|&(failed, _)| failed == tolerance);
            let fewest = after
                .flat_map(|(_, lost)| fatal().map(move |fatal| (fatal & !lost).count_ones()))
                .min();
            assert_eq!(
                found.further_shards.exact(),
                Some(fewest.unwrap() as usize - 1),
                "{spec} {domain_of:?}"
            );

            held.choose_mut(rng).unwrap().pop();
            (0..3).for_each(|_| held.choose_mut(rng).unwrap().push(rng.random_range(0..n)));
            let found = tolerance_of_copies(&code, &held).unwrap();
            assert_eq!(
                found.exact(),
                Some(true_tolerance(&survives, &held)),
                "{spec} {held:?}"
            );
        }
    }
}

/// The most domains that any even placement survives, which begins with `domain_of`.
fn best(survives: &[bool], domain_of: &mut Vec<usize>, domains: usize) -> usize {
    let (n, held) = (survives.len().ilog2() as usize, held(domain_of, domains));
    if domain_of.len() == n {
        let is_even = held.iter().all(|shards| shards.len() >= n / domains);
        return if is_even {
            true_tolerance(survives, &held)
        } else {
            0
        };
    }
    let open = (0..domains).filter(|&at| {
        held[at].len() < n.div_ceil(domains) && (at == 0 || !held[at - 1].is_empty())
    });
    let tolerances = open.map(|domain| {
        domain_of.push(domain);
        (best(survives, domain_of, domains), domain_of.pop()).0
    });
    tolerances.max().unwrap_or(0)
}

#[test]
fn place_survives_as_many_domains_as_any_even_placement() {
    for spec in SMALL {
        let code = Code::new(spec).unwrap();
        let survives = survivals(&code);
        for domains in 1..=code.shards() {
            let held = held(&code.place(domains).unwrap(), domains);
            assert_eq!(held.concat().len(), code.shards());
            assert!(
                held.iter()
                    .all(|shards| shards.len().abs_diff(code.shards() / domains) <= 1)
            );
            assert_eq!(
                true_tolerance(&survives, &held),
                best(&survives, &mut Vec::new(), domains),
                "{spec} on {domains}"
            );
        }
    }
}

#[test]
fn one_domain_may_fail_among_as_few_as_counting_allows() {
    for (spec, fewest) in [
        ("12+2+2", 4),
        ("48+4+3", 8),
        ("96+4+5", 12),
        ("rs:k=10,m=4,groups=2", 3),
        ("12+4", 4),
    ] {
        let code = Code::new(spec).unwrap();
        let tolerance = |domains| {
            code.tolerance(&code.place(domains).unwrap())
                .unwrap()
                .exact()
        };
        assert_eq!(
            [fewest - 1, fewest].map(tolerance),
            [Some(0), Some(1)],
            "{spec}"
        );
    }
}

#[test]
fn repairs_stay_in_few_domains_where_that_costs_none() {
    for (spec, domains, others) in [
        ("12+3+6", 3, 0),
        ("12+2+2", 6, 2),
        ("12+2+2", 4, 3),
        ("12+4", 4, 3),
        ("4+4", 2, 1),
    ] {
        let code = Code::new(spec).unwrap();
        let found = Placement::of(&code, &code.place(domains).unwrap()).unwrap();
        assert_eq!(found.tolerance.exact(), Some(1), "{spec}");
        assert_eq!(
            found.repair_domains.into_iter().max(),
            Some(Some(others)),
            "{spec}"
        );
    }
}

#[test]
fn a_long_code_gets_bounds_that_hold() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for (spec, domains) in [
        ("hermitian:q=64,k=400", 50),
        ("200+10+30", 100),
        ("1000+200", 31),
    ] {
        let code = Code::new(spec).unwrap();
        let domain_of = code.place(domains).unwrap();
        let (bounds, held) = (
            code.tolerance(&domain_of).unwrap(),
            held(&domain_of, domains),
        );
        assert!(0 < bounds.lower && bounds.lower <= bounds.upper, "{spec}");
        for _ in 0..20 {
            let lost: Vec<_> = held
                .choose_multiple(rng, bounds.lower)
                .flatten()
                .copied()
                .collect();
            assert!(code.is_recoverable(&lost, &lost).unwrap(), "{spec}");
        }
    }
}

#[test]
fn bad_arguments_are_refused_and_spare_domains_stay_empty() {
    let code = Code::new("4+2").unwrap();
    assert_eq!(code.place(0).unwrap_err().kind(), ErrorKind::Value);
    assert_eq!(
        code.tolerance(&[0; 5]).unwrap_err().kind(),
        ErrorKind::Count
    );
    assert_eq!(
        tolerance_of_copies(&code, &[vec![6]]).unwrap_err().kind(),
        ErrorKind::Index
    );
    assert_eq!(code.place(usize::MAX).unwrap(), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn design_finds_codes_that_survive_the_domains() {
    let found = design(&Needs::new(12, 1).domains(5, 1)).unwrap();
    assert_eq!(found.codes.last().unwrap().code.spec(), "rs:k=12,m=3");
    assert!(found.codes.len() > 1);
    for one in found.codes {
        assert!(
            one.code
                .tolerance(&one.code.place(5).unwrap())
                .unwrap()
                .lower
                >= 1
        );
    }
    let found = design(&Needs::new(12, 1).domains(3, 1).max_overhead(1.34)).unwrap();
    assert_eq!((found.codes.len(), found.enough_domains), (0, Some(4)));
}
