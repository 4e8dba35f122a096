//! The bodies of the fuzz targets: the tests' own checks, on codes that are built only once.
//!
//! Building a code takes far longer than checking it. So an input begins with the number of a code,
//! which seeds the choice of its spec and back end, and the rest of the input chooses what is done
//! with it. The `spec` target is the one that explores how codes are made.

#[path = "../../../tests/properties/mod.rs"]
pub mod properties;
#[path = "../../../tests/reference/mod.rs"]
mod reference;

use std::cell::RefCell;
use std::collections::BTreeMap;

use properties::{Case, abi, recovery, scrubbing};
use reference::random::Random;

/// How many codes each target chooses from.
const CODES: usize = 512;

/// The most shards that a code may have, by its number. The reference takes cubic time to judge a
/// plan, so longer codes are left to the seeded tests.
const SIZES: [usize; 8] = [6, 8, 8, 10, 12, 12, 16, 20];

/// The codes that have been built, by their numbers.
type Pool<T> = RefCell<BTreeMap<usize, T>>;

/// Runs `check` on the code that `script` names, which `build` makes from a seed and a size.
fn with_code<T>(
    pool: &Pool<T>,
    script: &[u8],
    build: fn(&mut Random, usize) -> T,
    check: fn(&mut T, &mut Random),
) {
    let random = &mut Random::scripted(script);
    let number = random.below(CODES);
    let build = || build(&mut Random::new(number as u64), SIZES[number % SIZES.len()]);
    check(
        pool.borrow_mut().entry(number).or_insert_with(build),
        random,
    );
}

pub fn recovery(script: &[u8]) {
    thread_local!(static POOL: Pool<Case> = Pool::default());
    POOL.with(|pool| with_code(pool, script, Case::of_any_family, recovery::check));
}

pub fn scrubbing(script: &[u8]) {
    use scrubbing::Subject;
    thread_local!(static POOL: Pool<Subject> = Pool::default());
    // The search for bad shards tries sets of them, which on a longer code outweighs all else.
    let build = |random: &mut Random, most: usize| Subject::new(random, most.min(12));
    POOL.with(|pool| with_code(pool, script, build, Subject::check));
}

pub fn abi(script: &[u8]) {
    use abi::Open;
    thread_local!(static POOL: Pool<Open> = Pool::default());
    POOL.with(|pool| with_code(pool, script, Open::new, Open::check));
}
