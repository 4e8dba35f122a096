//! Holds rows of bytes to the checks that are left among them.

use curvelrc::{Code, ErrorKind};

use crate::model::failure::Result;
use crate::model::mend;

/// Whether the rows that are not missing pass every check among them. The missing ones are filled
/// in, if they can be.
pub fn holds(code: &Code, rows: &mut [&mut [u8]], missing: &[usize]) -> Result<bool> {
    match mend::fill(code, rows, missing) {
        Ok(()) => Ok(code.verify(rows)?),
        Err(error) if error.kind() == ErrorKind::Unrecoverable => {
            Ok(locate(code, rows, missing)?.is_some_and(|corrupt| corrupt.is_empty()))
        }
        Err(error) => Err(error.into()),
    }
}

/// The corrupt rows, if the checks can tell which they are. `missing` ascends.
pub fn locate(code: &Code, rows: &[&mut [u8]], missing: &[usize]) -> Result<Option<Vec<usize>>> {
    let given: Vec<_> = (0..rows.len())
        .map(|shard| {
            missing
                .binary_search(&shard)
                .is_err()
                .then_some(&rows[shard])
        })
        .collect();
    match code.locate(&given) {
        Err(error) if error.kind() == ErrorKind::Corrupt => Ok(None),
        located => Ok(Some(located?)),
    }
}
