//! Recovery gives the right bytes, and is refused exactly when the rank says so.

use curvelrc::{ErrorKind, Plan};

use super::{Case, xor};
use crate::reference::matrix::{columns, echelon};
use crate::reference::random::Random;

pub fn run(random: &mut Random) {
    let mut case = Case::of_any_family(random, 40);
    for _ in 0..random.between(1, 4) {
        check(&mut case, random);
    }
}

/// Encodes a new stripe of the case's code, and recovers from one pattern of losses.
pub fn check(case: &mut Case, random: &mut Random) {
    case.choose_stripe(random);
    let (n, k) = (case.code.shards(), case.code.data_shards());
    let mut parity = case.dirty(n - k);
    case.code.encode(&case.stripe[..k], &mut parity).unwrap();
    assert!(parity == case.stripe[k..], "{:?}", case.code);

    let missing = case.losses(random);
    let count = random.below(n + 1);
    let want = match random.below(3) {
        0 => missing.clone(),
        1 => missing[..count.min(missing.len()).min(2)].to_vec(),
        _ => random.distinct(n, count),
    };
    let cost = |_| random.pick(&[1, 1, 2, 3, 10, 0, 1000, u32::MAX]);
    let costs: Vec<u32> = (0..n).map(cost).collect();
    let costs = random.one_in(2).then_some(&costs[..]);
    if let Some(plan) = check_plan(case, &want, &missing, costs) {
        let racks = random.between(1, 4);
        let rack_of: Vec<usize> = (0..n).map(|_| random.below(racks)).collect();
        check_parts(case, &plan, &rack_of);
    }
    let count = random.below(3);
    check_reconstruct(case, &missing, &random.distinct(n, count));
}

/// Runs `plan` with only its reads at hand.
pub fn run_plan(case: &Case, plan: &Plan) -> Vec<Vec<u8>> {
    let mut wanted = case.dirty(plan.wanted().len());
    plan.run(&case.pick(plan.reads()), &mut wanted).unwrap();
    wanted
}

/// Checks every promise of a plan, and returns it if the reference says that there is one.
pub fn check_plan(
    case: &Case,
    want: &[usize],
    missing: &[usize],
    costs: Option<&[u32]>,
) -> Option<Plan> {
    let Case {
        reference, code, ..
    } = case;
    let context = format_args!("{code:?}, want {want:?}, missing {missing:?}, costs {costs:?}");
    let recoverable = reference.recovers(want, missing);
    let answer = code.is_recoverable(want, missing);
    assert_eq!(answer, Ok(recoverable), "{context}");
    let plan = match costs {
        Some(costs) => code.plan_with_costs(want, missing, costs),
        None => code.plan(want, missing),
    };
    let refusal = plan.as_ref().err().map(|error| error.kind());
    let expected = (!recoverable).then_some(ErrorKind::Unrecoverable);
    assert_eq!(refusal, expected, "{context}");

    let plan = plan.ok()?;
    let reads = plan.reads();
    assert_eq!(plan.wanted(), want, "{context}");
    assert!(reads.is_sorted(), "{context}");
    assert!(!reads.iter().any(|s| missing.contains(s)), "{context}");
    // If the pivots are the reads, they are independent, and row i has the factors of read i.
    let both = columns(&reference.generator, &[reads, want].concat());
    let (rows, pivots) = echelon(&reference.field, both);
    assert!(pivots.into_iter().eq(0..reads.len()), "{context}");
    let is_used = |row: &Vec<u16>| row[reads.len()..].iter().any(|&factor| factor != 0);
    assert!(rows.iter().all(is_used), "an idle read: {context}");
    assert!(run_plan(case, &plan) == case.pick(want), "{context}");
    Some(plan)
}

/// Each rack's part reads its own shards only, and the partial sums XOR to the wanted shards.
pub fn check_parts(case: &Case, plan: &Plan, rack_of: &[usize]) {
    let context = format_args!("{:?}, {plan:?}, racks {rack_of:?}", case.code);
    let mut sums = case.pick(plan.wanted());
    // A machine that is sent only the reads must come to the same sums.
    let others = (0..case.code.shards()).filter(|shard| !plan.reads().contains(shard));
    let elsewhere = case.code.plan(plan.wanted(), &Vec::from_iter(others));
    let elsewhere = elsewhere.unwrap();
    for rack in 0..=*rack_of.iter().max().unwrap() {
        let is_held = |shard: &usize| rack_of[*shard] == rack;
        let held: Vec<usize> = (0..rack_of.len()).rev().filter(is_held).collect();
        let part = plan.part(&held).unwrap();
        let own = plan.reads().iter().filter(|shard| is_held(shard));
        assert!(part.reads().iter().eq(own), "{context}");
        let partials = run_plan(case, &part);
        let theirs = elsewhere.part(&held).unwrap();
        assert!(theirs.reads() == part.reads(), "{context}");
        assert!(run_plan(case, &theirs) == partials, "{context}");
        for (sum, partial) in sums.iter_mut().zip(partials) {
            xor(sum, &partial);
        }
    }
    assert!(sums.iter().flatten().all(|&byte| byte == 0), "{context}");
}

/// Repairs `missing` in place, without buffers for `absent`. A refusal must write nothing.
pub fn check_reconstruct(case: &Case, missing: &[usize], absent: &[usize]) {
    let context = format_args!("{:?}, missing {missing:?}, absent {absent:?}", case.code);
    let mut damaged = case.stripe.clone();
    missing.iter().for_each(|&shard| damaged[shard].fill(0xA5));
    let given = |shards: Vec<Vec<u8>>| -> Vec<Option<Vec<u8>>> {
        let keep = |(shard, bytes)| (!absent.contains(&shard)).then_some(bytes);
        shards.into_iter().enumerate().map(keep).collect()
    };
    let mut want = missing.to_vec();
    want.retain(|shard| !absent.contains(shard));
    let (status, after) = match case.reference.recovers(&want, &[missing, absent].concat()) {
        true => (Ok(()), given(case.stripe.clone())),
        false => (Err(ErrorKind::Unrecoverable), given(damaged.clone())),
    };
    let mut ascending = want.clone();
    ascending.sort_unstable();
    let mut outputs: Vec<_> = ascending.iter().map(|&s| damaged[s].clone()).collect();
    let result = (case.code).reconstruct_into(&given(damaged.clone()), &ascending, &mut outputs);
    assert_eq!(result.map_err(|error| error.kind()), status, "{context}");
    for (&shard, output) in ascending.iter().zip(outputs) {
        assert!(after[shard] == Some(output), "{context}");
    }
    // The second time, the plan comes from the cache.
    for whole in [absent.is_empty(), false] {
        let mut shards = given(damaged.clone());
        let result = if whole {
            let mut all: Vec<_> = shards.iter_mut().flatten().collect();
            case.code.reconstruct(&mut all, missing)
        } else {
            case.code.reconstruct_some(&mut shards, missing)
        };
        assert_eq!(result.map_err(|error| error.kind()), status, "{context}");
        assert!(shards == after, "{context}");
    }
}
