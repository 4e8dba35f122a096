//! Any text is refused with a clean message, or names a code whose canonical spec names it too.

use curvelrc::{Code, ErrorKind};

use crate::reference;

/// Returns whether the text names a code.
pub fn run(text: &str) -> bool {
    let code = match Code::new(text) {
        Ok(code) => code,
        Err(error) => {
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::Spec, "{text:?}: {message}");
            assert!(!message.is_empty(), "{text:?}");
            assert!(!message.contains(char::is_control), "{text:?}: {message:?}");
            return false;
        }
    };
    let (n, k) = (code.shards(), code.data_shards());
    assert!(0 < k && k < n && n <= 4096, "{text:?}");
    let again = Code::new(code.spec()).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(again.spec(), code.spec(), "{text:?}");
    let data: Vec<u16> = (0..k as u32)
        .map(|shard| ((shard * shard + 1) % code.field_size()) as u16)
        .collect();
    let word = code.encode_symbols(&data).unwrap();
    assert_eq!(again.encode_symbols(&data).unwrap(), word, "{text:?}");

    // The reference lists every monomial and every point, so it takes small numbers only.
    let mut numbers = code.spec().split(|c: char| !c.is_ascii_digit());
    let is_matrix = code.spec().starts_with("matrix:");
    if n <= 64 && (is_matrix || numbers.all(|digits| digits.len() <= 2)) {
        let reference = reference::Code::parse(code.spec());
        assert!(code.generator().eq(reference.generator), "{text:?}");
        assert!(code.groups().eq(&reference.groups), "{text:?}");
    }
    true
}
