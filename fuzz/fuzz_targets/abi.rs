//! Sequences of C calls, with good and broken arguments.

#![no_main]

use curvelrc_fuzz::{properties::abi, reference::random::Random};

libfuzzer_sys::fuzz_target!(|script: &[u8]| abi::run(&mut Random::scripted(script)));
