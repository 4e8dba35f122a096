//! Numbers as text.

use std::fmt::Display;

use indicatif::HumanBytes;

/// "1 shard", "2 shards".
pub fn count<N: Display>(number: N, noun: &str) -> String {
    let number = number.to_string();
    let ending = if number == "1" { "" } else { "s" };
    format!("{number} {noun}{ending}")
}

/// "5 bytes", "1048576 bytes (1.00 MiB)".
pub fn size(bytes: u64) -> String {
    match bytes {
        0..1024 => count(bytes, "byte"),
        _ => format!("{bytes} bytes ({})", HumanBytes(bytes)),
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Ascending numbers in short: "0-3, 7".
pub fn ranges(numbers: &[usize]) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}

/// "shard 3", "shards 0-3, 7".
pub fn shard_list(indices: &[usize]) -> String {
    let ending = if indices.len() == 1 { "" } else { "s" };
    format!("shard{ending} {}", ranges(indices))
}

/// Whether a character could steer a terminal, or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
