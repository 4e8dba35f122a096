//! Sequences of C calls, with good and broken arguments.

#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| curvelrc_checks::abi(script));
