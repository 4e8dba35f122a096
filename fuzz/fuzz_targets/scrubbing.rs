//! Update, verify and locate, against the reference.

#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| curvelrc_checks::scrubbing(script));
