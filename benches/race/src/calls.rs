//! Every other call that touches shard bytes: small writes, scrubs, and the ways to decode.

use crate::{
    Bench,
    arena::{KIB, Layout, MIB, Setting, Shards},
    clrc::Code,
    contests::{codeword, encoder},
    isal::{self, Call, Isa, Step},
    race::{Contender, Speed, race},
    table::Section,
};
use std::hint::black_box;

const SHAPES: [&str; 3] = ["4+2", "10+4", "17+3"];
const SETTINGS: [Setting; 4] = [
    Setting::hot(512),
    Setting::hot(4 * KIB),
    Setting::hot(32 * KIB),
    Setting::cold(MIB),
];

/// The peer races in each of these tiles, and the fastest counts.
const TILES: [usize; 2] = [4 * KIB, 32 * KIB];

/// The data shard that changes, or is lost.
const SHARD: usize = 1;

type Contest = fn(&mut Bench, &Code, Setting) -> Vec<Speed>;

/// Each row's name, its codes, its targets in the four settings, and its contest.
#[rustfmt::skip]
const ROWS: [(&str, &[&str], [f64; 4], Contest); 16] = [
    ("`clrc_update`", &SHAPES, [0.7, 1.0, 1.0, 1.0], |b, c, s| update(b, c, s, Change::New)),
    ("`clrc_update_delta`", &SHAPES, [0.7, 1.0, 1.0, 1.0], |b, c, s| update(b, c, s, Change::Delta)),
    ("`clrc_update`, old and new,", &SHAPES, [0.7, 1.2, 1.2, 1.0], |b, c, s| update(b, c, s, Change::OldAndNew)),
    ("`clrc_mul_add`", &["4+2"], [0.7, 1.0, 1.0, 1.0], mul_add),
    ("`clrc_verify`", &SHAPES, [0.7, 1.5, 1.5, 1.0], |b, c, s| scrub(b, c, s, Code::verify)),
    ("`clrc_locate`", &["10+4"], [0.7, 1.0, 1.0, 1.0], |b, c, s| scrub(b, c, s, Code::locates_none)),
    ("`clrc_verify_group`", &["12+2+2"], [0.7, 1.0, 1.0, 1.0], verify_group),
    ("`clrc_reconstruct`", &["10+4"], [0.7, 1.0, 1.0, 1.0], |b, c, s| rebuild(b, c, s, Way::InPlace)),
    ("`clrc_reconstruct_into`", &["10+4"], [0.7, 1.0, 1.0, 1.0], |b, c, s| rebuild(b, c, s, Way::Into)),
    ("`clrc_plan_new` and one run,", &["4+2", "10+4"], [1.0; 4], |b, c, s| rebuild(b, c, s, Way::NewPlan)),
    ("`clrc_plan_part`", &["10+4"], [0.7, 1.0, 1.0, 1.0], part),
    ("`clrc_decode_object`", &["10+4"], [0.7, 1.0, 1.0, 1.0], decode_object),
    ("`clrc_encode_crc32c`", &["10+4"], [1.0; 4], encode_crc32c),
    ("`clrc_crc32c`", &["4+2"], [0.7, 1.0, 1.0, 1.0], crc32c),
    ("RAID-6", &["4+2,matrix=power"], [0.7, 1.0, 1.0, 1.0], raid6),
    ("RAID-6", &["10+2,matrix=power"], [0.7, 1.0, 1.0, 1.0], raid6),
];

pub fn other_calls(bench: &mut Bench) {
    let note = "GB/s of the changed shard for a small write, and otherwise of the data that is read. \
        A scrub finds the stripe sound, and a decode has lost one data shard.";
    let mut section = Section::new(bench, "Small writes, scrubs and the other calls", note);
    for (name, specs, targets, contest) in ROWS {
        for spec in specs {
            let code = Code::new(spec, None);
            for (setting, target) in SETTINGS.into_iter().zip(targets) {
                let contest = |bench: &mut Bench, setting| contest(bench, &code, setting);
                section.cell(&format!("{name} {spec}"), setting, target, contest);
            }
        }
    }
}

fn sound_stripe(code: &Code, len: usize) -> Vec<Vec<u8>> {
    let dense = Call::multiply(Isa::Best, &code.parity_rows());
    codeword(code.n, code.k, len, |stripe| dense.run(stripe, 0))
}

/// The tiles that differ on shards of `len` bytes.
fn tiles(len: usize) -> impl Iterator<Item = usize> {
    let is_new = move |&tile: &usize| tile == TILES[0] || len > TILES[0];
    TILES
        .into_iter()
        .filter(is_new)
        .map(move |tile| tile.min(len))
}

/// Checks that each contender turns the slots `before` into those `after`, and races them.
fn checked_race(
    bench: &mut Bench,
    setting: Setting,
    rated: usize,
    (before, after): (&[Option<&[u8]>], &[&[u8]]),
    mut field: Vec<Contender>,
) -> Vec<Speed> {
    for contender in &mut field {
        contender.check(&mut bench.arena, setting, before, after);
    }
    race(&mut bench.arena, bench.pace, setting, rated, field)
}

fn given(shards: &[Vec<u8>]) -> Vec<Option<&[u8]>> {
    shards.iter().map(|shard| Some(&shard[..])).collect()
}

fn slices(shards: &[Vec<u8>]) -> Vec<&[u8]> {
    shards.iter().map(Vec::as_slice).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Change {
    New,
    Delta,
    OldAndNew,
}

/// The slots are any old bytes, the new ones, and the parities.
fn update(bench: &mut Bench, code: &Code, setting: Setting, change: Change) -> Vec<Speed> {
    let (rows, inputs) = (
        code.parity_rows(),
        1 + usize::from(change == Change::OldAndNew),
    );
    let (dense, width) = (Call::multiply(Isa::Best, &rows), inputs + rows.len());
    let new = sound_stripe(code, setting.len);
    let mut old = new.clone();
    (old[SHARD].iter_mut())
        .for_each(|byte| *byte = if inputs == 2 { byte.rotate_left(3) } else { 0 });
    dense.run(&mut Shards::of(&mut old), 0);
    let data = &[&old[SHARD][..], &new[SHARD][..]][2 - inputs..];
    let before = data.iter().map(|&bytes| Some(bytes));
    let before: Vec<_> = before.chain(given(&old[code.k..])).collect();
    let after = [data, &slices(&new[code.k..])].concat();

    let mut field = vec![match change {
        Change::Delta => Contender::new("curvelrc", width, |slots| code.update_delta(SHARD, slots)),
        _ => Contender::new("curvelrc", width, |slots| code.update(SHARD, inputs, slots)),
    }];
    let dense = &dense;
    if inputs == 1 {
        field.push(Contender::new("ISA-L", width, |slots| {
            dense.update(SHARD, slots)
        }));
    }
    for tile in tiles(setting.len).filter(|_| inputs == 2) {
        let mut delta = isal::Scratch::new(1, tile);
        let work = move |slots: &mut Shards| dense.update_from_both(SHARD, slots, &mut delta);
        field.push(Contender::new("ISA-L", width, work));
    }
    checked_race(bench, setting, 1, (&before, &after), field)
}

fn mul_add(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    const FACTOR: u8 = 0x53;
    let sum = Call::multiply(Isa::Best, &[vec![FACTOR, 1]]);
    let all = codeword(3, 2, setting.len, |stripe| sum.run(stripe, 0));
    let (table, row) = (
        isal::MadTable::new(FACTOR),
        Call::multiply(Isa::Best, &[vec![FACTOR]]),
    );
    let field = vec![
        Contender::new("curvelrc", 2, |slots| code.mul_add(FACTOR, slots)),
        Contender::new("ISA-L gf_vect_mad", 2, |slots| table.add(slots)),
        Contender::new("ISA-L update", 2, |slots| row.update(0, slots)),
    ];
    checked_race(
        bench,
        setting,
        1,
        (&given(&all[..2]), &[&all[0], &all[2]]),
        field,
    )
}

/// A contender's name, and its way to tell whether a stripe is sound.
type Judge<'a> = (&'static str, Box<dyn FnMut(&mut Shards) -> bool + 'a>);

/// Races judges of `stripe`, each of which must first accept it, and refuse it with one wrong bit.
/// A scrub ends at the first fault, so the race is on zeros, which are sound wherever a stripe lies.
fn race_judges(
    bench: &mut Bench,
    setting: Setting,
    (mut stripe, rated): (Vec<Vec<u8>>, usize),
    mut judges: Vec<Judge<'_>>,
) -> Vec<Speed> {
    for is_sound in [true, false] {
        for (name, judge) in &mut judges {
            let work = |slots: &mut Shards| assert_eq!(judge(slots), is_sound, "{name} misjudged");
            let mut contender = Contender::new(name, stripe.len(), work);
            contender.check(&mut bench.arena, setting, &given(&stripe), &slices(&stripe));
        }
        stripe[SHARD][setting.len - 1] ^= 1;
    }
    let field = judges.into_iter().map(|(name, mut judge)| {
        Contender::new(name, stripe.len(), move |slots| assert!(judge(slots)))
    });
    bench.arena.clear();
    let speeds = race(
        &mut bench.arena,
        bench.pace,
        setting,
        rated,
        field.collect(),
    );
    bench.arena.scramble();
    speeds
}

fn scrub(
    bench: &mut Bench,
    code: &Code,
    setting: Setting,
    ours: fn(&Code, &mut Shards) -> bool,
) -> Vec<Speed> {
    let dense = &Call::multiply(Isa::Best, &code.parity_rows());
    let mut judges: Vec<Judge<'_>> = vec![("curvelrc", Box::new(|slots| ours(code, slots)))];
    for tile in tiles(setting.len) {
        let mut parity = isal::Scratch::new(code.n - code.k, tile);
        judges.push((
            "ISA-L",
            Box::new(move |slots| dense.verify(slots, &mut parity)),
        ));
    }
    race_judges(
        bench,
        setting,
        (sound_stripe(code, setting.len), code.k),
        judges,
    )
}

fn verify_group(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let members = &code.groups()[0];
    let judges: Vec<Judge<'_>> = vec![
        ("curvelrc", Box::new(|slots| code.verify_group(0, slots))),
        (
            "ISA-L xor_check",
            Box::new(|slots| isal::xors_to_zero(slots, members)),
        ),
    ];
    race_judges(
        bench,
        setting,
        (sound_stripe(code, setting.len), members.len()),
        judges,
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    InPlace,
    Into,
    NewPlan,
}

/// The first shard of Reed-Solomon comes back from the next k. With a new plan, ISA-L inverts a
/// matrix and makes its tables in each call.
fn rebuild(bench: &mut Bench, code: &Code, setting: Setting, way: Way) -> Vec<Speed> {
    let stripe = sound_stripe(code, setting.len);
    let before = [&[None], &given(&stripe[1..])[..]].concat();
    let (k, kept) = (
        code.k,
        Call::multiply(Isa::Best, &isal::decoding_rows(code.k, 1)),
    );
    let slots: Vec<usize> = (1..=k).chain([0]).collect();
    let ours = match way {
        Way::InPlace => Contender::new("curvelrc", code.n, |all| code.reconstruct(all, &[0])),
        Way::Into => Contender::new("curvelrc", code.n, |all| code.reconstruct_first_into(all)),
        Way::NewPlan => Contender::with_slots("curvelrc", slots.clone(), |own| {
            code.plan(&[0], &[0]).run(own)
        }),
    };
    let mut inverter = isal::Inverter::new(k);
    let theirs = Contender::with_slots("ISA-L", slots, |own| match way {
        Way::NewPlan => inverter.rebuild_first(own),
        _ => kept.run(own, 0),
    });
    let mut field = vec![ours, theirs];
    let own = if way == Way::NewPlan { k + 1 } else { code.n };
    for (contender, width) in field.iter_mut().zip([own, k + 1]) {
        contender.check(
            &mut bench.arena,
            setting,
            &before[..width],
            &slices(&stripe[..width]),
        );
    }
    race(&mut bench.arena, bench.pace, setting, k, field)
}

/// One rack's share of a repair: the partial sum of half the reads.
fn part(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let held: Vec<u32> = (1..=code.k as u32 / 2).collect();
    let part = code.plan(&[0], &[0]).part(&held);
    let row = isal::decoding_rows(code.k, 1)[0][..held.len()].to_vec();
    let peer = Call::multiply(Isa::Best, &[row]);
    let all = codeword(held.len() + 1, held.len(), setting.len, |own| {
        peer.run(own, 0)
    });
    let before = [&given(&all[..held.len()])[..], &[None]].concat();
    let ours = Contender::new("curvelrc", all.len(), |own| part.run(own));
    checked_race(
        bench,
        setting,
        held.len(),
        (&before, &slices(&all)),
        vec![ours, peer.contender("ISA-L")],
    )
}

/// The object lies in the k slots after the stripe. ISA-L computes the lost shard in its place there,
/// and copies the others, a tile at a time.
fn decode_object(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let (n, k, stripe) = (code.n, code.k, sound_stripe(code, setting.len));
    let before = [given(&stripe), vec![None; k]].concat();
    let after = [slices(&stripe), slices(&stripe[..k])].concat();
    let call = Call::multiply(Isa::Best, &isal::decoding_rows(k, 1));
    let step = &Step::new((1..=k).chain([n]).collect(), call);
    let mut field = vec![Contender::new("curvelrc", n + k, |all| {
        code.decode_object_without_first(all)
    })];
    for tile in tiles(setting.len) {
        field.push(Contender::new("ISA-L", n + k, move |all| {
            for start in (0..setting.len).step_by(tile) {
                step.run_on(all, start, tile);
                (1..k).for_each(|shard| all.copy(shard, n + shard, start..start + tile));
            }
        }));
    }
    checked_race(
        bench,
        setting.with(Layout::Packed),
        k,
        (&before, &after),
        field,
    )
}

fn encode_crc32c(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let mut stripe = sound_stripe(code, setting.len);
    let (expected, mut crcs) = (
        Vec::from_iter(stripe.iter().map(|s| isal::crc32c(s))),
        vec![0; code.n],
    );
    code.encode_crc32c(&mut Shards::of(&mut stripe), &mut crcs);
    assert_eq!(crcs, expected, "curvelrc gave wrong CRCs");
    let step = &Step::new(
        (0..code.n).collect(),
        Call::multiply(Isa::Best, &code.parity_rows()),
    );
    let mut field = vec![Contender::new("curvelrc", code.n, |all| {
        code.encode_crc32c(all, &mut crcs)
    })];
    for (tile, crc) in tiles(setting.len).flat_map(|tile| {
        isal::fastest_crcs(Isa::Best)
            .into_iter()
            .map(move |crc| (tile, crc))
    }) {
        let mut states = vec![0; code.n];
        field.push(Contender::new("ISA-L", code.n, move |all| {
            for start in (0..setting.len).step_by(tile) {
                step.run_on(all, start, tile);
                for (shard, state) in states.iter_mut().enumerate() {
                    *state =
                        isal::continue_crc(crc, *state, &all.shard(shard)[start..start + tile]);
                }
            }
        }));
    }
    let before = [given(&stripe[..code.k]), vec![None; code.n - code.k]].concat();
    checked_race(bench, setting, code.k, (&before, &slices(&stripe)), field)
}

fn crc32c(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let bytes = &sound_stripe(code, setting.len)[0];
    assert_eq!(
        crate::clrc::crc32c(bytes),
        isal::crc32c(bytes),
        "the CRCs differ"
    );
    let mut field = vec![Contender::new("curvelrc", 1, |one| {
        _ = black_box(crate::clrc::crc32c(one.shard(0)))
    })];
    for crc in isal::fastest_crcs(Isa::Best) {
        field.push(Contender::new("ISA-L", 1, move |one| {
            _ = black_box(isal::continue_crc(crc, !0, one.shard(0)))
        }));
    }
    race(&mut bench.arena, bench.pace, setting, 1, field)
}

fn raid6(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let stripe = sound_stripe(code, setting.len);
    let before = [given(&stripe[..code.k]), vec![None; 2]].concat();
    let field = vec![
        encoder(code),
        Contender::new("ISA-L pq_gen", code.n, isal::p_and_q),
        Call::multiply(Isa::Best, &code.parity_rows()).contender("ISA-L dense"),
    ];
    checked_race(bench, setting, code.k, (&before, &slices(&stripe)), field)
}
