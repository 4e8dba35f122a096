//! Any code, back end, length, losses and costs, against the reference.

#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| curvelrc_checks::recovery(script));
