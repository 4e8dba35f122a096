//! Any code, back end, length, losses and costs, against the reference.

#![no_main]

use curvelrc_fuzz::{properties::recovery, reference::random::Random};

libfuzzer_sys::fuzz_target!(|script: &[u8]| recovery::run(&mut Random::scripted(script)));
