//! Runs the tool's real commands on simulated disks, and checks its four rules after every step.
//!
//! It is compiled into the tool's own tests, since it replaces the tool's calls to the system.
//! `make simulate HISTORIES=N SEED=S` plays N histories from seed S. A history that breaks a rule is
//! printed whole, and playing its seed gives the same again.

mod disks;
mod history;
mod machine;
mod rules;
mod view;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{env, thread};

use history::{Counts, History};

const DEFAULT_HISTORIES: u64 = 4000;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().expect(name))
}

#[test]
fn no_history_breaks_a_rule() {
    let (first, histories) = (
        setting("CURVELRC_SEED", 0),
        setting("CURVELRC_HISTORIES", DEFAULT_HISTORIES),
    );
    let next = AtomicU64::new(0);
    let play = || {
        let mut counts = Counts::new();
        while let number = next.fetch_add(1, Relaxed)
            && number < histories
        {
            let mut history = History::new(first + number);
            if let Err(why) = history.play(&mut counts) {
                next.store(histories, Relaxed);
                panic!("{}\nseed {} breaks {why}", history.log, first + number);
            }
        }
        counts
    };
    let mut counts = Counts::new();
    thread::scope(|scope| {
        let players: Vec<_> = (0..thread::available_parallelism().map_or(1, usize::from))
            .map(|_| scope.spawn(play))
            .collect();
        for (what, count) in players
            .into_iter()
            .flat_map(|player| player.join().unwrap())
        {
            *counts.entry(what).or_default() += count;
        }
    });
    println!("{histories} histories from seed {first}: {counts:?}");
    let wanted = [
        "encode 0",
        "encode 2",
        "decode 0",
        "decode 3",
        "repair 0",
        "repair 3",
        "verify 0",
        "verify 1",
        "waited",
        "Kill",
        "PowerCut",
        "Signal",
        "Error",
        "LostAnswer",
        "DiskFails",
        "DiskFills",
    ];
    for what in wanted.iter().filter(|_| histories >= DEFAULT_HISTORIES) {
        assert!(
            counts.get(*what) >= Some(&50),
            "the histories seldom reach {what}"
        );
    }
}

#[test]
fn a_seed_always_gives_the_same_history() {
    for seed in 0..20 {
        let [first, second] = [(); 2].map(|()| {
            let mut history = History::new(seed);
            let verdict = history.play(&mut Counts::new());
            (history.log, verdict)
        });
        assert_eq!(first, second);
    }
}

/// Equal files lie in two subfolders that one disk cannot keep apart. Its shards serve only one of them.
#[test]
fn a_rare_history_keeps_the_rules() {
    let mut history = History::new(93_296);
    let verdict = history.play(&mut Counts::new());
    assert_eq!(verdict, Ok(()), "{}", history.log);
}
