//! Codes on curves, in every characteristic, against the reference's evaluation of the functions.

use curvelrc::{Code, ErrorKind};

use crate::properties::Case;
use crate::properties::recovery::check_plan;
use crate::reference::random::{BINARY_FIELDS, ODD_FIELDS, Random};
use crate::reference::{self, subsets};
use crate::support::{HERMITIAN_4096, assert_refused, case, code, encode};

/// Encodes a word, and gets back each symbol from the other points of its fibre.
fn check_symbols(code: &Code, reference: &reference::Code, random: &mut Random) {
    let (field, data) = (
        &reference.field,
        random.symbols(reference.k(), reference.field.q),
    );
    let word = reference.encode_symbols(&data);
    assert_eq!(code.encode_symbols(&data).unwrap(), word, "{code:?}");
    for shard in 0..reference.n() {
        let context = format_args!("{code:?}, shard {shard}");
        let group = &reference.groups[code.group_of(shard).unwrap()];
        assert!(group.contains(&shard), "{context}");
        for set in code.recovery_sets(shard).unwrap() {
            let terms = set.helpers.iter().zip(set.coefficients);
            let sum = field.sum(terms.map(|(&helper, &c)| field.mul(c, word[helper])));
            assert!(
                sum == word[shard] && !set.helpers.contains(&shard),
                "{context}"
            );
        }
        let mut missing = reference.others(group);
        missing.push(shard);
        let plan = code.plan(&[shard], &missing).unwrap();
        assert!(plan.reads().len() <= code.locality(), "{context}");
        let reads: Vec<u16> = plan.reads().iter().map(|&read| word[read]).collect();
        assert_eq!(plan.run_symbols(&reads), Ok(vec![word[shard]]), "{context}");
    }
}

#[test]
fn random_curves_fields_and_spaces_agree_with_the_reference() {
    let mut accepted = [0; 2];
    for seed in 0..6000 {
        let (mut random, odd) = (Random::new(seed), seed as usize % 2);
        let q = random.pick([BINARY_FIELDS, ODD_FIELDS][odd]);
        let curve = random.curve_keys(q, 48);
        let (code, reference) = match (Code::new(&curve.spec()), curve.code()) {
            (Ok(code), Ok(reference)) => (code, reference),
            (Err(_), Err(_)) => continue,
            (code, reference) => panic!("{}: {code:?}, {:?}", curve.spec(), reference.err()),
        };
        accepted[odd] += 1;
        assert!(code.generator().eq(reference.generator.clone()), "{code:?}");
        assert!(code.groups().eq(&reference.groups), "{code:?}");
        assert!(code.locality() <= curve.layout(&reference.field).unwrap().r);
        check_symbols(&code, &reference, &mut random);

        let again = Code::new(code.spec()).unwrap();
        assert!(again.spec() == code.spec() && again.generator().eq(code.generator()));
        for row in reference.generator.iter().filter(|_| curve.xor) {
            let sum = |group: &Vec<usize>| reference.field.sum(group.iter().map(|&s| row[s]));
            assert!(reference.groups.iter().all(|g| sum(g) == 0), "{code:?}");
        }
    }
    assert!(accepted.iter().all(|&count| count > 600), "{accepted:?}");
}

#[test]
fn odd_fields_recover_symbols_exactly_when_the_rank_says_so() {
    for seed in 0..400 {
        let mut random = Random::new(seed);
        let reference = random.curve(ODD_FIELDS, 30).1;
        let (code, n, k) = (code(&reference.spec), reference.n(), reference.k());
        let word = reference.encode_symbols(&random.symbols(k, reference.field.q));
        let pick = |shards: &[usize]| Vec::from_iter(shards.iter().map(|&shard| word[shard]));
        let (losses, wanted) = (random.between(1, n - k + 1), random.between(1, n));
        let (missing, want) = (random.distinct(n, losses), random.distinct(n, wanted));
        let result = code.plan(&want, &missing).ok().map(|plan| {
            assert!(!plan.reads().iter().any(|read| missing.contains(read)));
            plan.run_symbols(&pick(plan.reads())).unwrap()
        });
        let expected = reference.recovers(&want, &missing).then(|| pick(&want));
        assert_eq!(result, expected, "{code:?}, {want:?} without {missing:?}");
    }
}

#[test]
fn odd_fields_repair_symbols_and_refuse_bytes() {
    let specs = [
        "curve:q=13,A=y,B=x^3,betas=1/8/12,ell=1/1",
        "curve:q=13,A=y^2,B=x^3+2,m=9",
        "curve:q=59049,A=y^2,B=x^3+2*x,fibres=4,k=5",
        "curve:q=65521,A=y,B=x^5,fibres=3,k=9",
    ];
    for spec in specs {
        let code = code(spec);
        check_symbols(&code, &reference::Code::parse(spec), &mut Random::new(0));
        let mut shards = vec![[0u8; 8]; code.shards()];
        let (data, parity) = shards.split_at_mut(code.data_shards());
        let q = code.field_size().to_string();
        assert_refused(code.encode(data, parity), ErrorKind::Unsupported, &q);
        assert_refused(
            code.reconstruct(&mut shards, &[0]),
            ErrorKind::Unsupported,
            &q,
        );
        assert_refused(code.verify(&shards), ErrorKind::Unsupported, &q);
        assert_refused(code.mul_add(1, &[0], &mut [0]), ErrorKind::Unsupported, &q);
    }
}

#[test]
fn a_lowered_locality_repairs_several_losses_inside_a_fibre() {
    let case = case("curve:q=64,A=y^3,B=x^8+x,fibres=4,r=5,k=15", 2);
    for group in &case.reference.groups {
        for places in subsets(8, 3) {
            let missing: Vec<usize> = places.iter().map(|&place| group[place]).collect();
            let plan = check_plan(&case, &missing, &missing, None).unwrap();
            assert!(plan.reads().iter().all(|read| group.contains(read)));
        }
    }
}

#[test]
fn the_planner_uses_either_of_two_disjoint_recovery_sets() {
    let case = case("curve:q=16,A=y^5,B=x^4+x,ell=3/3/3,availability=2", 9);
    for shard in 0..60 {
        let sets: Vec<_> = case.code.recovery_sets(shard).unwrap().collect();
        let [first, second] = [0, 1].map(|set| sets[set].helpers);
        assert_eq!((sets.len(), first.len(), second.len()), (2, 3, 4));
        assert!(!first.iter().any(|helper| second.contains(helper)));
        let reads = |missing: &[usize], costs: Option<&[u32]>| {
            let plan = check_plan(&case, &[shard], missing, costs).unwrap();
            plan.reads().to_vec()
        };
        assert_eq!(reads(&[shard], None), first);
        assert_eq!(reads(&[shard, first[0]], None), second);
        assert_eq!(reads(&[shard, second[0]], None), first);
        let mut costs = [1; 60];
        costs[first[1]] = 50;
        assert_eq!(reads(&[shard], Some(&costs)), second);
    }
}

#[test]
fn a_code_that_is_encoded_in_stages_agrees_with_the_reference() {
    let specs = [
        "curve:q=64,A=y^9,B=x^8+x,fibres=33,ell=30/-/28/31/2",
        "curve:q=64,A=y^9,B=x^8+x,by=x,fibres=30,k=150,xor=1",
        "curve:q=256,A=y^17,B=x^16+x,fibres=17,r=11,k=130",
        "curve:q=256,A=y^17,B=x^16+x,fibres=17,ell=-/9/9/16",
    ];
    for spec in specs {
        let Case { code, stripe, .. } = case(spec, 100);
        assert!(
            encode(&code, &stripe[..code.data_shards()]) == stripe,
            "{spec}"
        );
    }
}

#[test]
fn the_longest_code_repairs_from_fifteen_and_survives_365_losses() {
    let (code, mut random) = (code(HERMITIAN_4096), Random::new(0));
    assert_eq!((code.shards(), code.data_shards()), (4096, 3393));
    let stripe = encode(&code, &random.shards(3393, 70));
    for shard in random.distinct(4096, 50) {
        let plan = code.plan(&[shard], &[shard]).unwrap();
        let reads: Vec<_> = plan.reads().iter().map(|&read| &stripe[read]).collect();
        let mut repaired = [[0xA5; 70]];
        plan.run(&reads, &mut repaired).unwrap();
        assert_eq!((reads.len(), &repaired[0][..]), (15, &stripe[shard][..]));
    }
    let (mut shards, missing) = (stripe.clone(), random.distinct(4096, 365));
    missing.iter().for_each(|&shard| shards[shard].fill(0xA5));
    code.reconstruct(&mut shards, &missing).unwrap();
    assert!(shards == stripe);

    let mut bad = random.distinct(4096, 20);
    bad.sort_unstable();
    bad.iter()
        .for_each(|&shard| shards[shard] = random.bytes(70));
    assert_eq!(
        code.locate(&Vec::from_iter(shards.iter().map(Some))),
        Ok(bad)
    );
}
