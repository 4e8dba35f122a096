//! The bodies of the fuzz targets, on fixed seeds.

use crate::properties::{abi, recovery, scrubbing, spec};
use crate::reference::random::Random;

fn for_seeds(count: u64, property: fn(&mut Random)) {
    for seed in 0..count {
        let outcome = std::panic::catch_unwind(|| property(&mut Random::new(seed)));
        assert!(outcome.is_ok(), "seed {seed} fails");
    }
}

#[test]
fn recovery_agrees_with_the_reference() {
    for_seeds(1000, recovery::run);
}

#[test]
fn updates_and_scrubbing_agree_with_the_reference() {
    for_seeds(1000, scrubbing::run);
}

#[test]
fn c_calls_succeed_or_get_the_status_of_their_fault() {
    for_seeds(600, abi::run);
}

#[test]
fn mangled_specs_are_refused_or_parse_back() {
    let lines = include_str!("../../fuzz/spec.dict").lines().skip(1);
    let mut words: Vec<&str> = lines.map(|line| line.trim_matches('"')).collect();
    words.extend(["", "", "", ",", "=", ":", "\0", "\x1b", "\n", "é", "−"]);
    let starts = [
        "rs:k=6,m=3",
        "rs:k=6,m=3,matrix=power,groups=2",
        "matrix:k=3,rows=010100/0a0b0c,groups=0-1+3",
        "6+2+2",
        "lrc:k=12,groups=2,global=2",
        "curve:q=13,A=y^2,B=x^3+2,m=9",
        "curve:q=16,A=y^5,B=x^4+x,ell=3/2/1",
        "elliptic:q=9,a4=1,k=3",
        "tamo-barg:q=16,r=3,k=5",
        "norm-trace:q=8,k=5",
    ];
    let (mut random, mut accepted) = (Random::new(0), 0);
    for _ in 0..10_000 {
        let mut text: Vec<char> = random.pick(&starts).chars().collect();
        for _ in 0..random.between(1, 3) {
            let start = random.below(text.len() + 8).min(text.len());
            let end = text.len().min(start + random.below(2));
            text.splice(start..end, random.pick(&words).chars());
        }
        accepted += usize::from(spec::run(&String::from_iter(text)));
    }
    assert!(accepted > 300, "only {accepted} specs named a code");
}
