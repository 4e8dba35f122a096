//! What codes of 4,096 shards cost to make and to plan with.

use crate::{
    Bench,
    arena::Shards,
    clrc::Code,
    contests::codeword,
    race::{Pace, stopwatch},
    report::{Figures, Target::AtMost},
};
use std::{env, fs, process::Command};

pub const SPEC: &str = "curve:q=256,A=y^17,B=x^16+x,m=3730";
const LOSSES: usize = 365;

/// The argument that makes this program call [`print_peak_memory`] and nothing else.
pub const MEMORY_PROBE: &str = "--peak-memory";

/// The widest Reed-Solomon codes, and the count of their parities.
const WIDEST: [(&str, usize); 3] = [
    ("rs:k=2048,m=2048", 2048),
    ("rs:k=3000,m=1096", 1096),
    ("rs:k=2000,m=2000,groups=2", 2000),
];

/// Makes the code of `spec`, plans for the loss of its first `lost` shards, and prints this
/// process's peak resident memory in KiB.
pub fn print_peak_memory(spec: &str, lost: u32) {
    let lost: Vec<u32> = (0..lost).collect();
    drop(Code::new(spec, None).plan(&lost, &lost));
    let status = fs::read_to_string("/proc/self/status").expect("Linux has this file");
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    print!("{}", peak.expect("a peak").trim_end_matches("kB").trim());
}

/// In a new process, because this one's peak is its arena.
fn peak_mebibytes(spec: &str, lost: usize) -> f64 {
    let arguments = [MEMORY_PROBE, spec, &lost.to_string()];
    let probe = env::current_exe().and_then(|race| Command::new(race).args(arguments).output());
    let kibibytes =
        String::from_utf8_lossy(&probe.expect("the race can run itself").stdout).parse();
    kibibytes.map_or_else(|_| panic!("the memory probe failed"), |k: f64| k / 1024.0)
}

/// The seconds that planning for a random pattern takes. The plan is then run, as a check.
fn plan_random_losses(code: &Code, stripe: &[Vec<u8>], random: &mut fastrand::Rng) -> f64 {
    let mut lost: Vec<u32> = (0..code.n as u32).collect();
    random.shuffle(&mut lost);
    lost.truncate(LOSSES);
    let mut plan = None;
    let took = stopwatch(1, || plan = Some(code.plan(&lost, &lost)));
    let plan = plan.expect("the stopwatch made its call");

    let mut buffers: Vec<_> = plan.reads().iter().map(|&s| stripe[s].clone()).collect();
    let reads = buffers.len();
    buffers.resize(reads + LOSSES, vec![0; stripe[0].len()]);
    plan.run(&mut Shards::of(&mut buffers));
    let expected = lost.iter().map(|&shard| &stripe[shard as usize]);
    assert!(expected.eq(&buffers[reads..]), "the plan gave wrong bytes");
    took.as_secs_f64()
}

pub fn costs(bench: &mut Bench) {
    let tries = if bench.options.quick { 1 } else { 5 };
    let mut table = Figures::new("The longest code", SPEC, "4,096 shards.");
    let took = Pace::new(tries, 1).seconds(|| drop(Code::new(SPEC, None)));
    table.add(bench, "Make the code", took * 1e3, AtMost(2000.0), "ms");
    let label = "Peak memory of a process that makes it";
    table.add(bench, label, peak_mebibytes(SPEC, 0), AtMost(200.0), "MiB");

    let code = Code::new(SPEC, None);
    let reads = (0..code.n as u32).map(|shard| code.plan(&[shard], &[shard]).reads().len());
    let (label, most) = ("Reads to repair any one shard", reads.max().unwrap_or(0));
    table.add(bench, label, most as f64, AtMost(15.0), "shards");

    let stripe = codeword(code.n, code.k, 64, |stripe| code.encode(stripe));
    let mut random = fastrand::Rng::with_seed(3);
    let times = (0..tries).map(|_| plan_random_losses(&code, &stripe, &mut random));
    let slowest = times.fold(0.0, f64::max);
    let label = format!("Plan {LOSSES} random losses, the slowest of {tries}");
    table.add(bench, &label, slowest * 1e3, AtMost(2000.0), "ms");

    for (spec, lost) in WIDEST {
        let mut table = Figures::new("Wide Reed-Solomon", spec, "The first m shards are lost.");
        let took = Pace::new(tries, 1).seconds(|| drop(Code::new(spec, None)));
        table.add(bench, "Make the code", took * 1e3, AtMost(1000.0), "ms");
        let (code, missing) = (Code::new(spec, None), Vec::from_iter(0..lost as u32));
        let took = Pace::new(tries, 1).seconds(|| drop(code.plan(&missing, &missing)));
        table.add(bench, "Make the plan", took * 1e3, AtMost(2000.0), "ms");
        let label = "Peak memory of a process that makes both";
        table.add(
            bench,
            label,
            peak_mebibytes(spec, lost),
            AtMost(256.0),
            "MiB",
        );
    }
}
