//! The fuzz target's check of the shard-file reader, on seeded changes to a sound file.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::layout::{LENGTH, SPEC};
use crate::support::{Sandbox, shard};

#[path = "reader_check.rs"]
mod reader_check;

#[test]
fn changed_files_are_refused_or_make_sense() {
    let sound = Sandbox::encoded(7000).read(&shard(3));
    let mut random = StdRng::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let mut file = sound.clone();
        for _ in 0..random.random_range(1..4) {
            let at = match random.random_range(0..3) {
                0 => random.random_range(0..file.len()),
                1 => random.random_range(0..16),
                _ => random.random_range(LENGTH..SPEC),
            };
            file[at] = [0, 1, 0xff, random.random()][random.random_range(0..4)];
        }
        if random.random_bool(0.3) {
            file.truncate(random.random_range(0..file.len()));
        }
        accepted += usize::from(reader_check::check(&file));
    }
    assert!((2000..18_000).contains(&accepted), "{accepted}");
}
