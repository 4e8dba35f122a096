//! Random circuits through every rewrite and every back end, against the plain matrix.

#![no_main]

// The check needs the library's insides, so it lives there, and is built only for fuzzing.
#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|script: &[u8]| curvelrc::fuzzing::circuits(script));
