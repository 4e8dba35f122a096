//! Any bytes as a shard file.

#![no_main]

#[path = "../../tests/tool/reader_check.rs"]
mod reader_check;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    reader_check::check(bytes);
});
