//! `rs:`, Reed-Solomon with ISA-L's Cauchy matrix.

use super::{Partition, Systematic, Tables};
use crate::error::{Result, ensure};
use crate::field::{Element, Field, Matrix};
use crate::spec::Spec;

/// The point of the first parity of a code of more than 256 shards.
pub(super) const FIRST_WIDE_POINT: usize = 4096;

pub(super) fn build(spec: &Spec) -> Result<Tables> {
    spec.allow(&["k", "m"])?;
    let (k, m) = (spec.at_least("k", 1)?, spec.at_least("m", 1)?);
    ensure!(
        k + m <= 256,
        Spec,
        "k + m = {} shards are past the limit of 256 for `rs:`",
        k + m
    );
    spec.admit(k + m)?;
    let field = Field::bytes();
    let cauchy = |parity: usize, data: usize| field.inv(((k + parity) ^ data) as Element);
    let whole = Systematic::with_data_first(Matrix::from_fn(m, k, cauchy));
    Ok(Tables {
        spec: format!("rs:k={k},m={m}"),
        partitions: vec![Partition::new(&field, k + m, [whole.clone()])],
        field,
        whole,
        designed_distance: m + 1,
        curve: None,
    })
}
