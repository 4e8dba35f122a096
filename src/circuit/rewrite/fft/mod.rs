//! The additive FFT of Lin, Chung and Han, and the matrices that it speeds up.

mod cauchy;
mod round_trip;
mod transform;
mod truncated;

pub(crate) use cauchy::Cauchy;
pub(super) use round_trip::join_round_trips;
pub(crate) use transform::{Transform, Value};
pub(crate) use truncated::truncated;
