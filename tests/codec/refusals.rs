//! Bad arguments get their own kind of error and the offending value, and nothing is written.

use curvelrc::ErrorKind::{Absent, Count, Duplicate, Index, Length, Unrecoverable, Value};

use crate::support::{LRC_12_2_2, assert_refused, case};

fn some(shards: &mut [Vec<u8>]) -> Vec<Option<&mut Vec<u8>>> {
    shards.iter_mut().map(Some).collect()
}

#[test]
fn wrong_counts_and_shard_numbers() {
    let case = case(LRC_12_2_2, 100);
    let (code, mut shards, new) = (&case.code, case.dirty(16), &case.stripe[0]);
    let (data, plan) = (&case.stripe[..12], code.plan(&[0], &[0]).unwrap());

    assert_refused(code.encode(&data[..11], &mut shards[..4]), Count, "11");
    assert_refused(code.encode(data, &mut shards[..5]), Count, "5");
    assert_refused(
        code.encode_crc32c(data, &mut shards[..4], &mut [0; 15]),
        Count,
        "15",
    );
    assert_refused(code.encode_symbols(&[0; 13]), Count, "13");
    assert_refused(plan.run(&data[..6], &mut shards[..1]), Count, "6");
    assert_refused(plan.run(&data[..7], &mut shards[..2]), Count, "2");
    assert_refused(code.plan_with_costs(&[0], &[0], &[1; 3]), Count, "3");
    assert_refused(code.reconstruct(&mut shards[..15], &[0]), Count, "15");
    assert_refused(
        code.update(0, None, new, &mut some(&mut shards[..3])),
        Count,
        "3",
    );
    assert_refused(code.verify(data), Count, "12");
    assert_refused(code.verify_group(0, &some(&mut shards[..8])), Count, "8");
    assert_refused(code.locate(&some(&mut shards[..8])), Count, "8");

    assert_refused(code.plan(&[16], &[]), Index, "16");
    assert_refused(
        code.plan(&[0], &[usize::MAX]),
        Index,
        &usize::MAX.to_string(),
    );
    assert_refused(code.is_recoverable(&[0], &[17]), Index, "17");
    assert_refused(code.reconstruct(&mut shards, &[0, 17]), Index, "17");
    assert_refused(
        code.update(13, None, new, &mut some(&mut shards[..4])),
        Index,
        "13",
    );
    assert_refused(
        code.update_delta(13, new, &mut some(&mut shards[..4])),
        Index,
        "13",
    );
    assert_refused(code.verify_group(7, &some(&mut shards)), Index, "7");
    assert_refused(plan.part(&[17]), Index, "17");
    assert_refused(code.group_of(17), Index, "17");
    assert_refused(code.recovery_sets(17).map(drop), Index, "17");
    assert_refused(code.dependents(13).map(drop), Index, "13");

    assert_refused(code.plan(&[7, 7], &[]), Duplicate, "7");
    assert_refused(code.plan(&[0], &[7, 1, 7]), Duplicate, "7");
    assert_refused(code.reconstruct(&mut shards, &[7, 7]), Duplicate, "7");
    assert_refused(plan.part(&[7, 7]), Duplicate, "7");

    assert_refused(
        code.reconstruct(&mut shards, &[0, 1, 2, 3, 9]),
        Unrecoverable,
        "0, 1, 2, 3, 9",
    );
    assert_refused(code.mul_add(256, new, &mut shards[0]), Value, "256");
    assert_refused(code.encode_symbols(&[300; 12]), Value, "300");

    let mut given = some(&mut shards);
    (given[2], given[15]) = (None, None);
    assert_refused(
        code.update(0, None, new, &mut given[12..]),
        Absent,
        "parity[3]",
    );
    assert_refused(code.verify_group(0, &given), Absent, "shard 2");
    assert!(shards == case.dirty(16));
}

#[test]
fn any_one_buffer_of_another_length() {
    let case = case(LRC_12_2_2, 100);
    let (code, new) = (&case.code, &case.stripe[0]);
    for (odd_one, len) in (0..16).zip([99, 101, 0, 164].into_iter().cycle()) {
        let mut shards = case.dirty(16);
        shards[odd_one].resize(len, 0xA5);
        let (data, parity) = shards.split_at_mut(12);
        let cause = &len.to_string();
        assert_refused(code.encode(data, parity), Length, cause);
        assert_refused(code.reconstruct(&mut shards, &[5]), Length, cause);
        assert_refused(code.verify(&shards), Length, cause);
        assert_refused(code.locate(&some(&mut shards)), Length, cause);
        assert_refused(code.mul_add(2, new, &mut shards[odd_one]), Length, cause);
        let (data, parity) = shards.split_at_mut(12);
        if odd_one < 12 || code.dependents(0).unwrap().any(|shard| shard == odd_one) {
            let old = data.get(odd_one).map(Vec::as_slice);
            assert_refused(code.update(0, old, new, &mut some(parity)), Length, cause);
        }
        assert!(shards.iter().flatten().all(|&byte| byte == 0xA5));
    }
}

#[test]
fn a_length_that_is_no_multiple_of_the_granule() {
    let code = crate::support::code("curve:q=64,A=y^3,B=x^8+x,fibres=2,k=10");
    let (mut shards, new) = (vec![vec![0xA5; 100]; 16], [1; 100]);
    let (data, parity) = shards.split_at_mut(10);
    assert_refused(code.encode(data, parity), Length, "100");
    assert_refused(code.update(0, None, &new, &mut some(parity)), Length, "100");
    assert_refused(code.mul_add(1, &new, &mut parity[0]), Length, "100");
    assert_refused(code.reconstruct(&mut shards, &[0]), Length, "100");
    assert_refused(code.verify(&shards), Length, "100");
    assert_refused(code.locate(&some(&mut shards)), Length, "100");
    assert!(shards.iter().flatten().all(|&byte| byte == 0xA5));
}

#[test]
fn an_error_of_length_names_the_shard() {
    let code = crate::support::code("rs:k=4,m=2");
    let mut shards = vec![vec![0; 64]; 6];
    shards[5].pop();
    assert_refused(code.verify(&shards), Length, "shards[5]");
    assert_refused(code.reconstruct(&mut shards, &[0]), Length, "shards[5]");
    let (data, parity) = shards.split_at_mut(4);
    assert_refused(code.encode(data, parity), Length, "parity[1]");
}
