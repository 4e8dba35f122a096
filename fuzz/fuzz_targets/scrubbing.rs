//! Update, verify and locate, against the reference.

#![no_main]

use curvelrc_fuzz::{properties::scrubbing, reference::random::Random};

libfuzzer_sys::fuzz_target!(|script: &[u8]| scrubbing::run(&mut Random::scripted(script)));
