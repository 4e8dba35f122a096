//! Any text as a spec.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    curvelrc_checks::properties::spec::run(&String::from_utf8_lossy(bytes));
});
