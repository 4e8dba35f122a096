//! The products and XORs of an encode, as the library runs it and as the plain matrix would.

use curvelrc::Code;
use serde_json::{Value, json};

use super::overview::line;
use crate::model::failure::Result;
use crate::model::words::count;

/// Prints nothing for a code that does not run on bytes.
pub fn show(code: &Code) -> Result {
    let Some(cost) = code.encoding_arithmetic() else {
        return Ok(());
    };
    let (products, xors) = plain(code);
    line(
        "encode",
        format_args!(
            "{} and {} on {}; the plain matrix takes {products} and {xors}",
            count(cost.products, "product"),
            count(cost.xors, "XOR"),
            code.backend()
        ),
    )
}

pub fn to_json(code: &Code) -> Value {
    let Some(cost) = code.encoding_arithmetic() else {
        return Value::Null;
    };
    let (products, xors) = plain(code);
    json!({
        "backend": code.backend().name(),
        "products": cost.products,
        "xors": cost.xors,
        "plain": {"products": products, "xors": xors},
    })
}

/// The products and XORs of summing each parity by itself. A zero costs nothing, a one needs no
/// product, and each term after a parity's first costs an XOR.
fn plain(code: &Code) -> (usize, usize) {
    let mut products = 0;
    let mut terms = vec![0_usize; code.parity_shards()];
    for row in code.generator() {
        for (terms, &entry) in terms.iter_mut().zip(&row[code.data_shards()..]) {
            products += usize::from(entry > 1);
            *terms += usize::from(entry != 0);
        }
    }
    let xors = terms.iter().map(|terms| terms.saturating_sub(1)).sum();
    (products, xors)
}
