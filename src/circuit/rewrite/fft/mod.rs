//! The additive FFT of Lin, Chung and Han, and the matrices that it speeds up.

mod cauchy;
mod transform;
mod truncated;

pub(crate) use cauchy::Cauchy;
pub(crate) use transform::{Transform, Value};
pub(crate) use truncated::truncated;
