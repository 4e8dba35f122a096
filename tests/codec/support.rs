//! What the tests share.

use curvelrc::Code;

pub const HERMITIAN_4096: &str = "curve:q=256,A=y^17,B=x^16+x,m=3730";

#[track_caller]
pub fn code(spec: &str) -> Code {
    Code::new(spec).unwrap_or_else(|error| panic!("{spec}: {error}"))
}

/// All n shards, with the parity written over dirty buffers.
pub fn encode(code: &Code, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut parity = vec![vec![0xA5; data[0].len()]; code.parity_shards()];
    code.encode(data, &mut parity).unwrap();
    [data, &parity].concat()
}
