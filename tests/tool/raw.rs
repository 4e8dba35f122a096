//! `raw`: another system's shard files. Those of SeaweedFS's shape come from another library.

use std::os::unix::fs::{MetadataExt, chown, symlink};

use curvelrc::Code;
use reed_solomon_erasure::galois_8::ReedSolomon;
use serde_json::json;

use crate::process::limited;
use crate::support::{Run, Sandbox, noise};

const SEAWEED: &str = "rs:k=10,m=4,matrix=backblaze";
/// Some chunks, and a part of one.
const LEN: usize = 200_002;

fn file(shard: usize) -> String {
    format!("v/1.ec{shard:02}")
}

fn files(shards: usize) -> String {
    (0..shards).map(file).collect::<Vec<_>>().join(" ")
}

fn stored(shards: &[Vec<u8>]) -> Sandbox {
    let sandbox = Sandbox::in_memory();
    for (shard, bytes) in shards.iter().enumerate() {
        sandbox.write(&file(shard), bytes);
    }
    sandbox
}

fn volume() -> Sandbox {
    let mut shards: Vec<_> = (0..14).map(|shard| noise(LEN, shard)).collect();
    ReedSolomon::new(10, 4)
        .unwrap()
        .encode(&mut shards)
        .unwrap();
    stored(&shards)
}

fn encoded(spec: &str, data: impl Fn(usize) -> Vec<u8>) -> Sandbox {
    let code = Code::new(spec).unwrap();
    let mut shards: Vec<_> = (0..code.shards()).map(data).collect();
    let (data, parity) = shards.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
    stored(&shards)
}

fn varied(len: usize) -> impl Fn(usize) -> Vec<u8> {
    move |shard| noise(len, shard as u64)
}

/// Runs `verify` or `repair` on the 14 files.
fn raw(sandbox: &Sandbox, command: &str) -> Run {
    sandbox.run(&format!("raw {command} --code {SEAWEED} {}", files(14)))
}

fn identify(sandbox: &Sandbox, data: usize, shards: usize) -> Run {
    sandbox.run(&format!("raw identify --data {data} {}", files(shards)))
}

/// Changes every byte of a range.
fn spoil(sandbox: &Sandbox, shard: usize, range: std::ops::Range<usize>) {
    let mut bytes = sandbox.read(&file(shard));
    let errors = noise(range.len(), 100 + shard as u64);
    for (byte, error) in bytes[range].iter_mut().zip(errors) {
        *byte ^= error | 1;
    }
    sandbox.write(&file(shard), &bytes);
}

#[test]
fn identify_knows_every_matrix_that_the_library_names() {
    let refusal = Code::new("4+2,matrix=none").unwrap_err().to_string();
    let (_, names) = refusal.split_once("the names are ").unwrap();
    for name in names.split(", ") {
        let code = Code::new(&format!("10+4,matrix={name}")).unwrap();
        let sandbox = encoded(code.spec(), varied(5000));
        let expected = format!("{}\n", code.spec());
        assert_eq!(identify(&sandbox, 10, 14).exits(0).stdout(), expected);
        sandbox.remove(&file(3));
        assert_eq!(identify(&sandbox, 10, 14).exits(0).stdout(), expected);
    }
    for (spec, data, shards, expected) in [
        // Both have one row of ones.
        ("5+1,matrix=jerasure", 5, 6, "rs:k=5,m=1,matrix=power"),
        (
            "10+4,matrix=zfec,groups=2",
            10,
            16,
            "rs:k=10,m=4,matrix=zfec,groups=2",
        ),
        ("260+3", 260, 263, "rs:k=260,m=3"),
    ] {
        let run = identify(&encoded(spec, varied(600)), data, shards).exits(0);
        assert_eq!(run.stdout().trim(), expected);
    }
}

#[test]
fn a_wrong_count_of_data_shards_blames_no_file() {
    let sandbox = encoded("10+4", varied(5000));
    let run = |command| sandbox.run(&format!("raw {command} --code 11+3 {}", files(14)));
    assert_eq!(
        run("verify")
            .exits(3)
            .complains("they fit rs:k=10,m=4")
            .stdout(),
        ""
    );
    sandbox.remove(&file(10));
    run("repair")
        .exits(3)
        .complains("all zeros")
        .complains("rs:k=10,m=4");
    assert!(!sandbox.path(&file(10)).exists());
}

#[test]
fn only_a_file_that_is_wrong_from_end_to_end_casts_doubt_on_the_code() {
    for (range, has_warning) in [(0..LEN, true), (0..LEN / 2, false), (LEN - 600..LEN, false)] {
        let sandbox = volume();
        spoil(&sandbox, 3, range);
        assert_eq!(
            raw(&sandbox, "verify")
                .exits(1)
                .stderr()
                .contains("from end to end"),
            has_warning
        );
    }
}

#[test]
fn files_that_were_rebuilt_from_rot_do_not_put_the_blame_on_sound_ones() {
    let sandbox = volume();
    spoil(&sandbox, 5, 9000..12_000);
    let mut shards: Vec<_> = (0..14)
        .map(|shard| Some(sandbox.read(&file(shard))))
        .collect();
    (shards[2], shards[11]) = (None, None);
    ReedSolomon::new(10, 4)
        .unwrap()
        .reconstruct(&mut shards)
        .unwrap();
    let sandbox = stored(&shards.into_iter().flatten().collect::<Vec<_>>());
    let run = raw(&sandbox, "verify")
        .exits(1)
        .complains("other explanations")
        .complains("move nothing yet");
    assert!(!run.stderr().contains("no data is lost"));
    // As it advises, the rebuilt files are left out, and then the rotten one is named.
    [2, 11]
        .iter()
        .for_each(|&shard| sandbox.remove(&file(shard)));
    raw(&sandbox, "verify").exits(1).says("corrupt: shard 5");

    let sandbox = volume();
    [12, 13]
        .iter()
        .for_each(|&shard| spoil(&sandbox, shard, 9000..12_000));
    raw(&sandbox, "verify")
        .exits(1)
        .complains("no data is lost");
}

#[test]
fn an_empty_file_is_a_missing_one() {
    let sandbox = volume();
    let sound = sandbox.snapshot("v");
    sandbox.write(&file(4), b"");
    raw(&sandbox, "verify").exits(1).says("missing: shard 4");
    raw(&sandbox, "repair").exits(0);
    assert_eq!(sandbox.snapshot("v"), sound);
    (0..10).for_each(|shard| sandbox.write(&file(shard), b""));
    raw(&sandbox, "verify").exits(3).complains("leaves 4 of 14");
    (10..14).for_each(|shard| sandbox.write(&file(shard), b""));
    raw(&sandbox, "verify").exits(2).complains("holds any byte");
}

#[test]
fn identify_does_not_guess() {
    for plain in [0, 7] {
        let run = identify(&encoded(SEAWEED, |_| vec![plain; 5000]), 10, 14).exits(2);
        assert_eq!(run.complains("too plain").stdout(), "");
    }
    let late = |shard| [vec![0; 150_000], noise(10, shard as u64)].concat();
    identify(&encoded(SEAWEED, late), 10, 14)
        .exits(0)
        .says(SEAWEED);
    identify(&encoded("12+2+2", varied(5000)), 12, 16)
        .exits(3)
        .complains("no named matrix");

    let sandbox = volume();
    identify(&sandbox, 9, 14).exits(3);
    identify(&sandbox, 14, 14).exits(2).complains("--data 14");
    spoil(&sandbox, 2, 0..10);
    identify(&sandbox, 10, 14)
        .exits(0)
        .says(SEAWEED)
        .complains("raw verify");
    let run = sandbox.run(&format!("raw identify --json --data 10 {}", files(14)));
    assert_eq!(run.json()["spec"], SEAWEED);
    (0..4).for_each(|shard| sandbox.remove(&file(shard)));
    identify(&sandbox, 10, 14).exits(2).complains("at least 11");
}

#[test]
fn verify_names_corrupt_files_with_their_bytes() {
    let sandbox = volume();
    raw(&sandbox, "verify").exits(0).says("sound");
    raw(&sandbox, "verify --from-disk").exits(0);
    sandbox.remove(&file(0));
    spoil(&sandbox, 3, 60_000..140_000);
    spoil(&sandbox, 3, LEN - 1..LEN);
    spoil(&sandbox, 12, 65_000..66_000);
    let before = sandbox.snapshot("v");
    raw(&sandbox, "verify")
        .exits(1)
        .says("missing: shard 0, v/1.ec00\n")
        .says("corrupt: shard 3, v/1.ec03: bytes 60000-139999, 200001-200001\n")
        .says("corrupt: shard 12, v/1.ec12: bytes 65000-65999\n")
        .complains("move the corrupt files aside");
    let report = raw(&sandbox, "verify --json").exits(1).json();
    let summary = ["status", "missing", "damaged"].map(|key| &report[key]);
    assert_eq!(json!(summary), json!(["repairable", [0], [3, 12]]));
    assert_eq!(
        report["corrupt"][1],
        json!({"index": 12, "path": "v/1.ec12", "ranges": [{"first": 65000, "last": 65999}]})
    );
    assert_eq!(sandbox.snapshot("v"), before);
}

#[test]
fn verify_tells_damage_in_many_places_from_too_much_in_one() {
    let sandbox = volume();
    (0..14).for_each(|shard| spoil(&sandbox, shard, 1024 * shard..1024 * shard + 100));
    let run = raw(&sandbox, "verify --json")
        .exits(1)
        .complains("keep every file");
    assert_eq!(run.json()["damaged"], json!(Vec::from_iter(0..14)));

    (0..4).for_each(|shard| spoil(&sandbox, shard, 102_400..102_912));
    raw(&sandbox, "verify")
        .exits(3)
        .says("beyond repair: bytes 102400-102911\n");
}

#[test]
fn repair_makes_the_missing_files_and_changes_no_other() {
    let sandbox = volume();
    let owner = if rustix::process::geteuid().is_root() {
        Some(65534)
    } else {
        None
    };
    for shard in 0..14 {
        sandbox.chmod(&file(shard), 0o660);
        chown(sandbox.path(&file(shard)), owner, owner).unwrap();
    }
    let stat = |shard| sandbox.path(&file(shard)).metadata().unwrap();
    let (sound, kept) = (sandbox.snapshot("v"), stat(1));
    raw(&sandbox, "repair").exits(0).says("nothing to repair");
    [0, 7, 13]
        .iter()
        .for_each(|&shard| sandbox.remove(&file(shard)));
    let run = raw(&sandbox, "repair")
        .exits(0)
        .says("rebuilt shard 7: v/1.ec07");
    assert_eq!(run.says("pass the 1 check").stderr(), "");
    assert_eq!(sandbox.snapshot("v"), sound);
    assert_eq!(
        (stat(1).ino(), stat(1).ctime_nsec()),
        (kept.ino(), kept.ctime_nsec())
    );
    let new = stat(13);
    assert_eq!(
        (new.mode(), new.uid(), new.gid()),
        (kept.mode(), kept.uid(), kept.gid())
    );

    (0..4).for_each(|shard| sandbox.remove(&file(shard)));
    raw(&sandbox, "verify")
        .exits(1)
        .complains("nothing vouches");
    raw(&sandbox, "repair")
        .exits(0)
        .complains("nothing vouches");
    assert_eq!(sandbox.snapshot("v"), sound);

    (0..5).for_each(|shard| sandbox.remove(&file(shard)));
    for command in ["verify", "repair", "repair --no-check"] {
        raw(&sandbox, command).exits(3).complains("at least 10");
    }
    assert_eq!(sandbox.list("v").len(), 9);
}

#[test]
fn repair_adds_local_parities_and_can_then_read_one_group_alone() {
    let sandbox = volume();
    let run = |options| {
        sandbox.run(&format!(
            "raw repair {options} --code {SEAWEED},groups=2 {} l/0 l/1",
            files(14)
        ))
    };
    run("").exits(0).says("pass the 4 checks");
    let xor = |mut sum: Vec<u8>, shard: Vec<u8>| {
        sum.iter_mut()
            .zip(shard)
            .for_each(|(sum, byte)| *sum ^= byte);
        sum
    };
    assert!(
        (5..10).map(|shard| sandbox.read(&file(shard))).reduce(xor) == Some(sandbox.read("l/1"))
    );

    let lost = sandbox.read(&file(2));
    sandbox.remove(&file(2));
    (5..14).for_each(|shard| spoil(&sandbox, shard, 0..LEN));
    run("").exits(3);
    let report = run("--no-check --json")
        .exits(0)
        .complains("nothing vouches")
        .json();
    assert_eq!(report["read"], json!([0, 1, 3, 4, 14]));
    assert_eq!(report["rebuilt"], json!([{"index": 2, "path": "v/1.ec02"}]));
    assert!(sandbox.read(&file(2)) == lost);
}

#[test]
fn a_check_that_is_left_in_another_group_vouches_for_nothing() {
    let spec = "rs:k=4,m=1,groups=2";
    let sandbox = encoded(spec, varied(100));
    [0, 4]
        .iter()
        .for_each(|&shard| sandbox.remove(&file(shard)));
    let run = sandbox.run(&format!("raw repair --code {spec} {}", files(7)));
    run.exits(0).complains("no check is left for shards 1, 5");
}

#[test]
fn survivors_that_fail_their_checks_are_refused_with_the_likely_cause() {
    let sandbox = volume();
    sandbox.remove(&file(5));
    let swapped = |one, other| {
        let mut paths: Vec<_> = (0..14).map(file).collect();
        paths.swap(one, other);
        paths.join(" ")
    };
    let reversed = (0..14).rev().map(file).collect::<Vec<_>>().join(" ");
    for (spec, paths, cause) in [
        ("10+4", files(14), SEAWEED),
        (SEAWEED, swapped(1, 2), "v/1.ec02 and v/1.ec01 swapped"),
        (SEAWEED, swapped(5, 11), "v/1.ec11 and v/1.ec05 swapped"),
        (SEAWEED, reversed, "order is wrong"),
    ] {
        for command in ["verify", "repair"] {
            sandbox
                .run(&format!("raw {command} --code {spec} {paths}"))
                .exits(3)
                .complains(cause);
        }
    }
    spoil(&sandbox, 9, LEN - 1..LEN);
    let before = sandbox.snapshot("v");
    raw(&sandbox, "repair")
        .exits(3)
        .complains("corruption in v/1.ec09");
    assert_eq!(sandbox.snapshot("v"), before);
    assert_eq!(before.len(), 13);
}

#[test]
fn bad_lists_of_files_are_refused_with_the_cause() {
    let sandbox = volume();
    sandbox.write("short", &[0; 1000]);
    symlink("v/1.ec00", sandbox.path("link")).unwrap();
    let before = sandbox.snapshot(".");
    for (last, cause) in [
        (
            "short",
            "differ in length: short has 1000 bytes, and others have 200002",
        ),
        ("link", "v/1.ec00 and link are the same file"),
        ("v", "v is a folder"),
        ("/dev/zero", "no regular file"),
    ] {
        for command in [
            "identify --data 10",
            "verify --code 10+4",
            "repair --code 10+4",
        ] {
            sandbox
                .run(&format!("raw {command} {} {last}", files(13)))
                .exits(2)
                .complains(cause);
        }
    }
    for (line, cause) in [
        (
            format!("10+4 {}", files(13)),
            "14 shards, 10 data and 4 parity, and 13 files",
        ),
        (format!("10+4 {} new ./new", files(12)), "the same file"),
        ("1+1 a b".into(), "none of the files exists"),
        (
            format!("hermitian:q=64,k=3,fibres=1 {}", files(8)),
            "a multiple of 3",
        ),
    ] {
        sandbox
            .run(&format!("raw repair --code {line}"))
            .exits(2)
            .complains(cause);
    }
    assert_eq!(sandbox.snapshot("."), before);
}

#[test]
fn a_code_with_wide_symbols_is_checked_and_repaired() {
    let spec = "hermitian:q=64,k=3,fibres=1";
    let sandbox = encoded(spec, varied(150_000));
    let run = |command| sandbox.run(&format!("raw {command} --code {spec} {}", files(8)));
    let sound = sandbox.snapshot("v");
    spoil(&sandbox, 1, 65_000..66_000);
    run("verify").exits(1).says("v/1.ec01: bytes 65000-65999");
    sandbox.remove(&file(1));
    run("repair").exits(0);
    assert_eq!(sandbox.snapshot("v"), sound);
}

#[test]
fn one_file_that_cannot_be_made_holds_up_no_other() {
    let sandbox = volume();
    let lost = sandbox.read(&file(0));
    sandbox.remove(&file(0));
    sandbox.write("closed/other", b"");
    sandbox.chmod("closed", 0o555);
    let script = format!("\"$0\" raw repair --code {SEAWEED} {} closed/13", files(13));
    sandbox
        .unprivileged(&script)
        .exits(2)
        .complains("closed/13");
    assert!(sandbox.read(&file(0)) == lost);
    sandbox.chmod("closed", 0o755);
}

#[test]
fn files_larger_than_the_memory_allowed() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mkdir v && for file in {}; do dd if=/dev/null of=$file bs=1024 seek=16384 || exit; done",
        files(13)
    );
    sandbox.shell(&script).exits(0);
    for command in ["repair", "verify"] {
        let line = format!("raw {command} --threads 8 --code {SEAWEED} {}", files(14));
        limited(&sandbox, "-d 65536", &line).exits(0);
    }
}

#[cfg(target_os = "linux")]
mod amid_a_run {
    use super::*;
    use crate::trace::{Rival, Traced};
    use crate::two_runs::STEPS;

    #[test]
    fn a_file_that_changes_or_appears_is_noticed() {
        for (command, path) in [
            ("verify", file(3)),
            ("repair", file(3)),
            ("repair", file(0)),
        ] {
            let sandbox = volume();
            sandbox.remove(&file(0));
            let line = format!("raw {command} --code {SEAWEED} {}", files(14));
            let mut stopped = Traced::start(sandbox.command(&line));
            assert!(stopped.stop_before(&[libc::SYS_pread64], 20));
            sandbox.write(&path, b"precious");
            let before = sandbox.snapshot("v");
            stopped.finish().exits(2).complains("during this run");
            assert_eq!(sandbox.snapshot("v"), before);
        }
    }

    #[test]
    fn two_repairs_take_turns() {
        let sandbox = encoded("2+2", varied(100));
        let (sound, line) = (
            sandbox.snapshot("v"),
            format!("raw repair --code 2+2 {}", files(4)),
        );
        let mut waits = 0;
        for step in 0.. {
            sandbox.remove(&file(0));
            let mut stopped = Traced::start(sandbox.command(&line));
            if !stopped.stop_before(STEPS, step) {
                stopped.finish().exits(0);
                break;
            }
            let rival = Rival::start(sandbox.command(&line));
            waits += usize::from(rival.waits());
            let mut statuses = [stopped.finish(), rival.finish()].map(|run| run.0.status.code());
            statuses.sort_unstable();
            assert!(matches!(statuses, [Some(0), Some(0 | 2)]), "step {step}");
            assert_eq!(sandbox.snapshot("v"), sound);
        }
        assert!(waits > 0);
    }

    /// A library in front of the C library's fails the reads that touch one page of one file.
    #[test]
    fn a_bad_sector_costs_one_page_of_its_file() {
        let sandbox = volume();
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tool/bad_sector.c");
        let library = Sandbox::on_disk();
        let mut compile = std::process::Command::new("cc");
        compile.args([
            "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", source, "-o",
        ]);
        Run::of(compile.arg(library.path("bad.so"))).exits(0);
        let inode = sandbox.path(&file(4)).metadata().unwrap().ino();
        let run = |command| {
            let mut command =
                sandbox.command(&format!("raw {command} --code {SEAWEED} {}", files(14)));
            Run::of(
                command
                    .env("LD_PRELOAD", library.path("bad.so"))
                    .env("BAD_INODE", inode.to_string()),
            )
        };
        run("verify").exits(1).says("v/1.ec04: bytes 69632-73727\n");
        sandbox.remove(&file(0));
        run("repair")
            .exits(2)
            .complains("cannot read v/1.ec04")
            .complains("move it aside");
    }
}
