//! First use, and shared handles, from many threads at once.

use std::sync::Barrier;

use curvelrc::Code;

use crate::properties::recovery::{check_reconstruct, run_plan};
use crate::reference::{self, random::Random};
use crate::support::{KINDS, case, encode};

const THREADS: u64 = 8;

fn at_once(work: impl Fn(&mut Random) + Sync) {
    let barrier = Barrier::new(THREADS as usize);
    std::thread::scope(|scope| {
        for seed in 0..THREADS {
            let (barrier, work) = (&barrier, &work);
            scope.spawn(move || {
                barrier.wait();
                work(&mut Random::new(seed));
            });
        }
    });
}

/// Run alone, this is the process's first use of the library.
#[test]
fn first_use_from_many_threads() {
    for spec in KINDS {
        let reference = reference::Code::parse(spec);
        let stripe = reference.encode(&Random::new(0).shards(reference.k(), 600));
        at_once(|_| {
            let code = Code::new(spec).unwrap();
            assert!(encode(&code, &stripe[..reference.k()]) == stripe, "{spec}");
        });
    }
}

#[test]
fn threads_share_a_fresh_code_its_cache_and_a_plan_that_outlives_its_code() {
    for spec in KINDS {
        let plan = Code::new(spec).unwrap().plan(&[1, 0], &[0, 1]).unwrap();
        let case = case(spec, 100);
        at_once(|random| {
            for _ in 0..40 {
                let mut target = case.stripe[0].clone();
                case.code.mul_add(1, &case.stripe[0], &mut target).unwrap();
                assert!(target.iter().all(|&byte| byte == 0));
                check_reconstruct(&case, &case.losses(random), &[]);
                assert!(run_plan(&case, &plan) == case.pick(&[1, 0]), "{spec}");
            }
        });
    }
}

#[test]
fn codes_of_one_shape_never_share_a_cached_plan() {
    for spec in ["rs:k=12,m=4", "lrc:k=12,groups=2,global=2"].repeat(3) {
        check_reconstruct(&case(spec, 10), &[0, 1], &[]);
    }
}
