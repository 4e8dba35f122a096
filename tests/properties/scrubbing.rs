//! Small writes keep a stripe sound, and scrubbing finds and names damage.

use curvelrc::ErrorKind;

use super::{Case, xor};
use crate::reference::line::rs;
use crate::reference::matrix::{Matrix, rank};
use crate::reference::random::{BINARY_FIELDS, Random};
use crate::reference::symbols::{pack, unpack};

pub fn run(random: &mut Random) {
    let mut subject = Subject::new(random, 24);
    subject.case.choose_stripe(random);
    check_update(&mut subject.case, random);
    for _ in 0..random.between(1, 3) {
        subject.damage_and_scrub(random);
    }
}

/// A code whose distance is known.
pub struct Subject {
    case: Case,
    /// A lower bound.
    distance: usize,
    /// Whether the engine must search for errors up to half the distance.
    searches: bool,
}

impl Subject {
    /// A code of at most `most` shards, which must be 4 or more.
    pub fn new(random: &mut Random, most: usize) -> Self {
        let (reference, distance, searches) = match random.below(4) {
            0 => {
                let shape = random.lrc(most);
                (shape.code(), shape.global + shape.local + 1, true)
            }
            1 => {
                let m = random.between(1, 8.min(most / 2));
                (rs(random.between(1, 12.min(most - m)), m), m + 1, true)
            }
            2 => {
                let code = random.foreign(12.min(most));
                let distance = code.distance();
                (code, distance, true)
            }
            _ => {
                let code = random.curve(BINARY_FIELDS, 10.min(most)).1;
                let distance = code.distance();
                (code, distance, false)
            }
        };
        Self {
            case: Case::on_any_backend(reference, random),
            distance,
            searches,
        }
    }

    /// Takes a new stripe, and either updates it or scrubs it.
    #[allow(dead_code, reason = "only the fuzz target keeps its codes")]
    pub fn check(&mut self, random: &mut Random) {
        self.case.choose_stripe(random);
        match random.one_in(4) {
            true => check_update(&mut self.case, random),
            false => self.damage_and_scrub(random),
        }
    }

    fn damage_and_scrub(&self, random: &mut Random) {
        let Self {
            ref case,
            distance,
            searches,
        } = *self;
        let n = case.code.shards();
        let absent = random.below(distance).min(random.below(4));
        let count = random.below(distance - absent + 2).min(n - absent);
        let chosen = random.distinct(n, absent + count);
        let (missing, bad) = chosen.split_at(absent);
        let patterns = random.pick(&[count, count, 1, 2]);
        let damage = Damage::new(case, bad, patterns, random);
        check_verify(case, &damage.shards);

        let context = format_args!("{:?}, bad {bad:?}, missing {missing:?}", case.code);
        let (d, count) = (distance - absent, damage.bad.len());
        let (independent, near) = (damage.rank == count && count + 2 <= d, 2 * count < d);
        match locate(case, &damage.shards, missing) {
            Some(named) if independent || near => assert_eq!(named, damage.bad, "{context}"),
            Some(named) => assert!(count >= d || !named.is_empty(), "{context}"),
            None => assert!(!(independent || near && searches), "{context}"),
        }
    }
}

/// A stripe with silent errors.
pub struct Damage {
    pub shards: Vec<Vec<u8>>,
    /// The shards that differ, ascending.
    pub bad: Vec<usize>,
    /// The rank of their errors.
    pub rank: usize,
}

impl Damage {
    /// Adds to each of `targets` a combination of `patterns` errors that they share, so that few
    /// patterns make dependent errors. Some patterns are a single symbol.
    pub fn new(case: &Case, targets: &[usize], patterns: usize, random: &mut Random) -> Self {
        let field = &case.reference.field;
        let count = unpack(field.bits(), &case.stripe[0]).len();
        let mut pattern = || {
            let mut symbols = random.symbols(count, field.q);
            if random.one_in(2) {
                symbols.fill(0);
                symbols[random.below(count)] = 1;
            }
            symbols
        };
        let patterns: Matrix = (0..patterns).map(|_| pattern()).collect();
        let (mut shards, mut errors) = (case.stripe.clone(), Matrix::new());
        for &shard in targets {
            let mut error = vec![0; count];
            for (pattern, factor) in patterns.iter().zip(random.symbols(patterns.len(), field.q)) {
                field.add_multiple(&mut error, factor, pattern);
            }
            xor(&mut shards[shard], &pack(field.bits(), &error));
            errors.push(error);
        }
        let differs = |&shard: &usize| shards[shard] != case.stripe[shard];
        Self {
            bad: (0..shards.len()).filter(differs).collect(),
            rank: rank(field, errors),
            shards,
        }
    }
}

/// What `locate` names, or nothing if it cannot. Whatever the damage, the shards that it does not
/// name must agree with each other.
pub fn locate(case: &Case, shards: &[Vec<u8>], missing: &[usize]) -> Option<Vec<usize>> {
    let given = |(shard, bytes)| (!missing.contains(&shard)).then_some(bytes);
    let given: Vec<Option<&Vec<u8>>> = shards.iter().enumerate().map(given).collect();
    let result = case.code.locate(&given);
    let context = format_args!("{:?}, missing {missing:?}: {result:?}", case.code);
    let agree_without = |bad: &[usize]| {
        let rest = case.reference.others(&[missing, bad].concat());
        case.reference.is_consistent(&rest, shards)
    };
    match &result {
        Ok(bad) => assert!(agree_without(bad), "{context}"),
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Corrupt, "{context}");
            assert!(!agree_without(&[]), "{context}");
        }
    }
    result.ok()
}

/// The stripe, and each group given alone, is sound exactly when the reference says so.
pub fn check_verify(case: &Case, shards: &[Vec<u8>]) {
    let Case {
        reference, code, ..
    } = case;
    let sound = reference.is_consistent(&reference.others(&[]), shards);
    assert_eq!(code.verify(shards), Ok(sound), "{code:?}");
    for (group, members) in reference.groups.iter().enumerate() {
        let given = |(shard, bytes)| members.contains(&shard).then_some(bytes);
        let given: Vec<Option<&Vec<u8>>> = shards.iter().enumerate().map(given).collect();
        let sound = reference.is_consistent(members, shards);
        let answer = code.verify_group(group, &given);
        assert_eq!(answer, Ok(sound), "{code:?}, group {group}");
    }
}

/// Changes one data shard, and brings the parity up to date in each of the ways.
pub fn check_update(case: &mut Case, random: &mut Random) {
    let (code, k) = (&case.code, case.reference.k());
    let index = random.below(k);
    let context = format_args!("{code:?}, shard {index}");
    let depends = |shard: &usize| case.reference.generator[index][*shard] != 0;
    let dependents: Vec<usize> = (k..code.shards()).filter(depends).collect();
    let listed: Vec<usize> = code.dependents(index).unwrap().collect();
    assert_eq!(listed, dependents, "{context}");

    let mut data = case.stripe[..k].to_vec();
    data[index] = random.bytes(case.shard_len());
    let after = case.reference.encode(&data);
    let (old, new) = (&case.stripe[index], &after[index]);
    let parity_of = |stripe: &[Vec<u8>], given: &[usize]| -> Vec<Option<Vec<u8>>> {
        let shard = |shard| given.contains(&shard).then(|| stripe[shard].clone());
        (k..stripe.len()).map(shard).collect()
    };
    let all: Vec<usize> = (k..code.shards()).collect();
    for given in [&all, &dependents] {
        let mut parity = parity_of(&case.stripe, given);
        code.update(index, Some(old), new, &mut parity).unwrap();
        assert!(parity == parity_of(&after, given), "{context}");
    }

    let mut delta = old.clone();
    xor(&mut delta, new);
    for given in [&all[..], &[random.pick(&all)], &[]] {
        let mut parity = parity_of(&case.stripe, given);
        code.update_delta(index, &delta, &mut parity).unwrap();
        assert!(parity == parity_of(&after, given), "{context}");
    }

    let mut parity = vec![Some(vec![0; delta.len()]); all.len()];
    for index in random.distinct(k, k) {
        code.update(index, None, &data[index], &mut parity).unwrap();
    }
    assert!(parity == parity_of(&after, &all), "{context}");
    case.stripe = after;
}
