//! Rot, and files that are missing, cut, renamed, doubled or out of place.

use std::fs;
use std::process::Command;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

use crate::layout::{Parts, block_offset};
use crate::support::{Run, Sandbox, noise, shard};

const LEN: usize = 300_007;

/// After `harm`, verify reports `finding`, decode gives the file, and repair undoes the harm.
#[track_caller]
fn survives(finding: &str, harm: impl FnOnce(&Sandbox)) {
    let sandbox = Sandbox::encoded(LEN);
    let sound = sandbox.snapshot("s");
    harm(&sandbox);
    let harmed = sandbox.snapshot("s");
    sandbox.run("verify s").exits(1).says(finding);
    sandbox.decodes("s").complains("curvelrc repair");
    assert_eq!(sandbox.snapshot("s"), harmed, "only repair may write");
    sandbox.run("repair s").exits(0);
    assert_eq!(sandbox.snapshot("s"), sound);
    sandbox.run("verify s").exits(0);
}

/// After `harm`, every command says that the data is lost, and none writes anything.
#[track_caller]
fn perishes(cause: &str, harm: impl FnOnce(&Sandbox)) {
    let sandbox = Sandbox::encoded(LEN);
    harm(&sandbox);
    let harmed = sandbox.snapshot(".");
    for line in ["verify s", "decode s --out new/decoded", "repair s"] {
        sandbox.run(line).exits(3).complains(cause);
        assert_eq!(sandbox.snapshot("."), harmed, "{line}");
    }
    let report = sandbox.run("verify s --json").exits(3).json();
    assert_eq!(report["status"], "unrecoverable");
    let streamed = sandbox.run("decode s --out -").exits(3).0.stdout;
    assert!(streamed.len() < LEN && sandbox.read("file").starts_with(&streamed));
}

fn rot(sandbox: &Sandbox, index: usize, stripe: usize) {
    let path = shard(index);
    sandbox.flip(&path, block_offset(&sandbox.read(&path), stripe) + 5);
}

#[test]
fn scattered_rot_in_every_shard() {
    survives("damaged: shard 15", |sandbox| {
        let mut random = StdRng::seed_from_u64(1);
        for index in 0..16 {
            let len = sandbox.read(&shard(index)).len();
            (0..3).for_each(|_| sandbox.flip(&shard(index), random.random_range(0..len)));
        }
    });
}

#[test]
fn three_bad_blocks_in_every_stripe() {
    survives("bad blocks", |sandbox| {
        for stripe in 0..Parts::of(&sandbox.read(&shard(0))).blocks.len() {
            (0..3).for_each(|turn| rot(sandbox, (stripe + 5 * turn) % 16, stripe));
        }
    });
}

#[test]
fn a_flip_of_any_byte_is_found() {
    let sandbox = Sandbox::with_file(6);
    sandbox
        .run("encode file --code rs:k=2,m=1 --out s")
        .exits(0);
    for offset in 0..sandbox.read(&shard(1)).len() {
        sandbox.flip(&shard(1), offset);
        sandbox.run("verify s").exits(1).says("damaged: shard 1,");
        sandbox.flip(&shard(1), offset);
    }
}

#[test]
fn the_start_of_every_file_is_overwritten() {
    survives("1 bad header", |sandbox| {
        for path in sandbox.list("s") {
            let mut bytes = sandbox.read(&path);
            bytes[..100].fill(0);
            sandbox.write(&path, &bytes);
        }
    });
}

#[test]
fn blocks_count_in_files_that_lost_both_headers() {
    survives("2 bad headers", |sandbox| {
        for path in (1..16).map(shard) {
            sandbox.flip(&path, 0);
            sandbox.flip(&path, sandbox.read(&path).len() - 1);
        }
    });
}

#[test]
fn missing_cut_empty_and_overlong_files() {
    let resize = |sandbox: &Sandbox, index, len| {
        let mut bytes = sandbox.read(&shard(index));
        bytes.resize(len, 0);
        sandbox.write(&shard(index), &bytes);
    };
    survives("missing: shard 3", |sandbox| sandbox.remove(&shard(3)));
    survives("empty", |sandbox| resize(sandbox, 3, 0));
    survives("too long", |sandbox| resize(sandbox, 3, LEN));
    for len in [1, 20, 200, 10_000] {
        survives(&format!("cut to {len} of"), |sandbox| {
            resize(sandbox, 3, len)
        });
    }
    survives("missing: shard 0", |sandbox| {
        sandbox.remove(&shard(0));
        resize(sandbox, 1, 0);
        resize(sandbox, 2, 10_000);
        // The cut file has to give this stripe's block.
        rot(sandbox, 3, 7);
    });
}

#[test]
fn intact_blocks_in_the_wrong_place() {
    survives("2 bad blocks", |sandbox| {
        let (mut bytes, other) = (sandbox.read(&shard(2)), sandbox.read(&shard(3)));
        let [a, b, c] = [0, 1, 2].map(|stripe| block_offset(&bytes, stripe));
        bytes.copy_within(a..b, b);
        bytes[a..b].copy_from_slice(&other[a..b]);
        assert_eq!(b - a, c - b);
        sandbox.write(&shard(2), &bytes);
    });
}

fn falsify(sandbox: &Sandbox, index: usize) {
    let mut parts = Parts::of(&sandbox.read(&shard(index)));
    parts.blocks[4] = noise(parts.blocks[4].len(), index as u64);
    sandbox.write(&shard(index), &parts.join());
}

#[test]
fn a_wrong_block_with_a_right_checksum() {
    survives("damaged: shard 2,", |sandbox| falsify(sandbox, 2));
    survives("damaged: shard 14,", |sandbox| falsify(sandbox, 14));
}

#[test]
fn content_that_fails_its_hash_is_an_error() {
    perishes("fails its hash", |sandbox| {
        (0..16).for_each(|index| falsify(sandbox, index))
    });
}

#[test]
fn too_much_damage() {
    perishes("shards 0-4 are missing", |sandbox| {
        (0..5).for_each(|index| sandbox.remove(&shard(index)))
    });
    perishes("do not determine", |sandbox| {
        (0..4).for_each(|index| sandbox.remove(&shard(index)))
    });
    perishes("from byte 27648", |sandbox| {
        (0..5).for_each(|index| rot(sandbox, index, 9))
    });
    perishes("no usable shard", |sandbox| {
        (0..16).for_each(|index| sandbox.remove(&shard(index)))
    });
}

#[test]
fn renamed_files_are_known_by_their_headers() {
    let sandbox = Sandbox::encoded(LEN);
    let lost = sandbox.read(&shard(0));
    sandbox.remove(&shard(0));
    for index in 1..16 {
        let name = format!("s/#{}", index * 7 % 16);
        fs::rename(sandbox.path(&shard(index)), sandbox.path(&name)).unwrap();
    }
    sandbox.decodes("s");
    sandbox.run("repair s").exits(0);
    sandbox.run("verify s").exits(0);
    assert!(sandbox.read(&sandbox.list("s")[15]) == lost);
}

#[test]
fn a_shard_under_the_name_of_a_lost_one() {
    survives("missing: shard 1", |sandbox| {
        fs::rename(sandbox.path(&shard(9)), sandbox.path(&shard(1))).unwrap();
    });
}

#[test]
fn duplicates_count_once_and_make_up_for_each_other() {
    let sandbox = Sandbox::encoded(LEN);
    for index in 0..5 {
        sandbox.write(&format!("s/copy{index}"), &sandbox.read(&shard(index)));
    }
    let sound = sandbox.snapshot("s");
    sandbox.run("verify s").exits(0);
    for index in 0..5 {
        rot(&sandbox, index, 9);
        let copy = format!("s/copy{index}");
        sandbox.flip(&copy, block_offset(&sandbox.read(&copy), 10));
    }
    sandbox.decodes("s");
    sandbox.run("repair s").exits(0);
    assert_eq!(sandbox.snapshot("s"), sound);

    (11..16).for_each(|index| sandbox.remove(&shard(index)));
    sandbox.run("verify s").exits(3).complains("11 of 16");
}

#[test]
fn stray_files_are_named_and_left_alone() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.write("s/notes.txt", b"notes");
    sandbox.write("s/empty", b"");
    sandbox.write("s/other.03.clrc", &noise(5000, 1));
    sandbox.write("s/folder/inside", b"inside");
    sandbox.write(
        "s/archive",
        &[vec![1; 512], sandbox.read(&shard(5))].concat(),
    );
    let before = sandbox.snapshot("s");
    // Opening this would wait for ever.
    Run::of(Command::new("mkfifo").arg(sandbox.path("s/pipe"))).exits(0);

    let report = sandbox.run("verify s --json").exits(0).json();
    assert_eq!(report["ignored"].as_array().unwrap().len(), 6);
    sandbox.remove(&shard(5));
    sandbox.decodes("s").complains("ignored s/pipe");
    sandbox.run("repair s").exits(0);
    sandbox.remove("s/pipe");
    assert_eq!(sandbox.snapshot("s"), before);
}

#[test]
fn the_json_report() {
    let sandbox = Sandbox::encoded(LEN);
    let report = sandbox.run("verify s --json").exits(0).json();
    assert_eq!(report["status"], "sound");
    assert_eq!(report["name"], "file");
    assert_eq!(report["length"], LEN);
    assert_eq!(
        report["blake3"],
        *blake3::hash(&sandbox.read("file")).to_hex()
    );

    sandbox.remove(&shard(0));
    (1..3).for_each(|stripe| rot(&sandbox, 7, stripe));
    let report = sandbox.run("verify s --json").exits(1).json();
    assert_eq!(report["status"], "repairable");
    assert_eq!(
        (&report["missing"], &report["damaged"]),
        (&json!([0]), &json!([7]))
    );
    assert_eq!(report["files"][6]["bad_blocks"], 2);
    assert_eq!(report["lost_bytes"], 0);

    (1..5).for_each(|index| rot(&sandbox, index, 3));
    assert_eq!(
        sandbox.run("verify s --json").exits(3).json()["lost_bytes"],
        12 * 256
    );
    assert_eq!(
        sandbox.run("verify absent --json").exits(2).json()["status"],
        "error"
    );
}
