//! `is_recoverable` has an elimination of its own, and a shortcut for Cauchy matrices. Here it meets
//! the planner on codes that are too long for the reference.

use curvelrc::Code;

use crate::reference::random::Random;

#[test]
fn the_answer_is_whether_there_is_a_plan() {
    let random = &mut Random::new(1);
    for spec in [
        "rs:k=60,m=40",
        "rs:k=260,m=40",
        "rs:k=60,m=40,matrix=power",
        "lrc:k=80,groups=4,global=36,local=2",
        "tamo-barg:q=4096,r=15,fibres=8,k=70",
        "curve:q=59049,A=y,B=x^22,r=15,fibres=5,k=50",
        "curve:q=65521,A=y,B=x^12,fibres=9,k=60",
        "hermitian:q=25,k=60",
    ] {
        let code = Code::new(spec).unwrap();
        let mut answers = [0; 2];
        for _ in 0..40 {
            let count = code.parity_shards() + 6 - random.below(12);
            let missing = random.distinct(code.shards(), count);
            let want = &missing[..random.pick(&[1, 2, count])];
            let answer = code.is_recoverable(want, &missing).unwrap();
            let has_plan = code.plan(want, &missing).is_ok();
            assert_eq!(answer, has_plan, "{spec}: {want:?} without {missing:?}");
            answers[usize::from(answer)] += 1;
        }
        assert!(!answers.contains(&0), "{spec}: {answers:?}");
    }
}
