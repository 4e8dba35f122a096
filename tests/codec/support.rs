//! What the tests share.

use std::fmt::Debug;

use curvelrc::{Backend, Code, ErrorKind};

use crate::properties::Case;
use crate::reference;

pub const LRC_12_2_2: &str = "lrc:k=12,groups=2,global=2";
pub const HERMITIAN_4096: &str = "curve:q=256,A=y^17,B=x^16+x,m=3730";

/// A code for each kind of program: fused, dense, two symbols a byte, one byte plane, and two.
pub const KINDS: [&str; 5] = [
    LRC_12_2_2,
    "rs:k=5,m=3",
    "curve:q=16,A=y^5,B=x^4+x,fibres=4,k=8",
    "curve:q=64,A=y^3,B=x^8+x,fibres=2,k=10",
    "curve:q=65536,A=y^3,B=x^4+x,fibres=3,k=6",
];

#[track_caller]
pub fn code(spec: &str) -> Code {
    Code::new(spec).unwrap_or_else(|error| panic!("{spec}: {error}"))
}

/// On the best back end.
pub fn case(spec: &str, granules: usize) -> Case {
    let best = Backend::supported().next().unwrap();
    Case::new(reference::Code::parse(spec), best, granules)
}

/// The code on each back end that this CPU runs.
pub fn on_every_back_end(spec: &str) -> impl Iterator<Item = Code> {
    Backend::supported().map(|backend| Code::with_backend(spec, backend).unwrap())
}

/// A small code over GF(2^bits).
pub fn over_field(bits: usize) -> String {
    let q = 1 << bits;
    match bits {
        1 => "curve:q=2,A=y^2+y,B=x^2+x,ell=0".into(),
        2 => "curve:q=4,A=y^3,B=x^2+x,k=2".into(),
        _ => format!("curve:q={q},A=y,B=x^2+x,fibres=4,k=3"),
    }
}

/// All n shards, with the parity written over dirty buffers.
pub fn encode(code: &Code, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut parity = vec![vec![0xA5; data[0].len()]; code.parity_shards()];
    code.encode(data, &mut parity).unwrap();
    [data, &parity].concat()
}

/// The call must fail with this kind, and a message that holds `cause`.
#[track_caller]
pub fn assert_refused<T: Debug>(result: curvelrc::Result<T>, kind: ErrorKind, cause: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(
        error.to_string().contains(cause),
        "no `{cause}` in: {error}"
    );
}
