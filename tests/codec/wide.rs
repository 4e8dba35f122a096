//! `rs:` past 256 shards, and plans for many losses, which invert a Cauchy matrix in closed form.

use crate::properties::recovery::{check_plan, check_reconstruct};
use crate::properties::scrubbing::{Damage, check_verify};
use crate::reference::random::Random;
use crate::support::{case, code, encode};

#[test]
fn the_field_changes_past_256_shards_and_groups_do_not_count() {
    let shapes = [
        ("rs:k=250,m=6", 256, 1),
        ("rs:k=250,m=6,groups=5", 256, 1),
        ("rs:k=250,m=7", 65536, 2),
        ("rs:k=1,m=4095", 65536, 2),
    ];
    for (spec, q, granule) in shapes {
        let code = code(spec);
        assert_eq!((code.field_size(), code.granule()), (q, granule), "{spec}");
    }
}

#[test]
fn plans_for_many_losses_agree_with_the_reference() {
    let mut random = Random::new(1);
    let specs = [
        "rs:k=40,m=30",
        "rs:k=30,m=50,matrix=zfec",
        "rs:k=48,m=32,matrix=jerasure,groups=5",
        "rs:k=40,m=40,matrix=power",
        "rs:k=190,m=70",
        "rs:k=30,m=230,groups=4",
    ];
    for spec in specs {
        let case = case(spec, 9);
        let (n, k) = (case.code.shards(), case.code.data_shards());
        let most = n - k;
        let data: Vec<usize> = (0..most.min(k)).collect();
        let scattered = [most - 6, most, most + 1].map(|count| random.distinct(n, count));
        for missing in scattered.iter().chain([&data]) {
            check_plan(&case, missing, missing, None);
            check_reconstruct(&case, &missing[1..], &missing[..1]);
        }
        let costs: Vec<u32> = (0..n as u32).rev().collect();
        check_plan(&case, &data, &[0], Some(&costs));
        check_verify(&case, &case.stripe);
        check_verify(&case, &Damage::new(&case, &[k + 1], 1, &mut random).shards);
    }
}

#[test]
fn any_k_shards_of_the_longest_codes_decode() {
    let mut random = Random::new(2);
    for (k, m) in [(1, 4095), (4095, 1), (4000, 96), (600, 300)] {
        let code = code(&format!("rs:k={k},m={m}"));
        let stripe = encode(&code, &random.shards(k, 6));
        let (mut shards, missing) = (stripe.clone(), random.distinct(k + m, m));
        missing.iter().for_each(|&shard| shards[shard].fill(0xA5));
        code.reconstruct(&mut shards, &missing).unwrap();
        assert!(shards == stripe, "{code:?}");
    }
}

#[test]
fn locate_names_bad_shards_while_others_are_missing() {
    let (code, mut random) = (code("rs:k=300,m=60"), Random::new(3));
    let mut stripe = encode(&code, &random.shards(300, 64));
    for bad in [77, 299, 310] {
        stripe[bad] = random.bytes(64);
    }
    let given = |(shard, bytes)| (shard >= 40).then_some(bytes);
    let given: Vec<_> = stripe.iter().enumerate().map(given).collect();
    assert_eq!(code.locate(&given).unwrap(), [77, 299, 310]);
}
