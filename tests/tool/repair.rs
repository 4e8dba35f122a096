//! What `repair` reads, and where it puts files when folders stand for disks.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use curvelrc::Code;

use crate::support::{Sandbox, shard};

const DEFAULT: &str = "lrc:k=12,groups=2,global=2";
const LEN: usize = 1_200_000;

#[test]
fn a_missing_file_is_rebuilt_from_its_group_alone() {
    let (sandbox, code) = (Sandbox::encoded(LEN), Code::new(DEFAULT).unwrap());
    let sound: Vec<_> = (0..16).map(|index| sandbox.read(&shard(index))).collect();
    let file_len = sound[0].len();
    for lost in 0..16 {
        // Nothing but the headers is left of the other group.
        for (index, mut bytes) in sound.iter().cloned().enumerate() {
            if code.group_of(index) != code.group_of(lost) {
                bytes[200..file_len - 200].fill(0);
            }
            sandbox.write(&shard(index), &bytes);
        }
        sandbox.remove(&shard(lost));
        let run = sandbox.run("repair s").exits(0);
        assert!(sandbox.read(&shard(lost)) == sound[lost], "shard {lost}");

        let run = run.says("blocks of 7 shard files").says("not checked: 8");
        let (_, rest) = run.stdout().split_once("\nread ").unwrap();
        let read: usize = rest.split(' ').next().unwrap().parse().unwrap();
        assert!(
            (7 * file_len..7 * file_len + 8192).contains(&read),
            "{read}"
        );
    }
}

#[test]
fn rot_in_the_group_widens_the_repair() {
    let sandbox = Sandbox::encoded(LEN);
    let sound = sandbox.snapshot("s");
    sandbox.remove(&shard(0));
    sandbox.flip(&shard(1), 50_000);
    sandbox.flip(&shard(11), 70_000);
    sandbox.run("repair s").exits(0);
    assert_eq!(sandbox.snapshot("s"), sound);
}

#[test]
fn scrub_also_mends_the_other_groups() {
    let sandbox = Sandbox::encoded(LEN);
    let sound = sandbox.snapshot("s");
    sandbox.remove(&shard(0));
    sandbox.flip(&shard(11), 70_000);
    sandbox.run("verify s").exits(1).complains("repair --scrub");
    sandbox.run("repair s --scrub").exits(0);
    assert_eq!(sandbox.snapshot("s"), sound);
    sandbox.run("repair s").exits(0).says("nothing to repair");
}

#[test]
fn a_group_is_mended_even_when_the_rest_is_away() {
    let (sandbox, code) = (Sandbox::encoded(LEN), Code::new(DEFAULT).unwrap());
    let lost = sandbox.read(&shard(0));
    for index in (0..16).filter(|&index| index == 0 || code.group_of(index) != code.group_of(0)) {
        sandbox.remove(&shard(index));
    }
    sandbox.run("repair s").exits(3).says("rebuilt shard 0");
    assert!(sandbox.read(&shard(0)) == lost);
}

#[test]
fn a_group_that_reads_less_than_the_others_is_mended_too() {
    let two_checks =
        "matrix:k=6,rows=010101000000/010203000000/000000010101/000000010203/010204081020";
    for (spec, lost) in [
        (two_checks, &[0, 1][..]),
        ("lrc:k=11,groups=2,global=2,local=2", &[0, 1]),
        ("rs:k=10,m=4,groups=2", &[0]),
    ] {
        let code = Code::new(spec).unwrap();
        let sandbox = Sandbox::with_file(5000);
        sandbox
            .run(&format!("encode file --out s --code {spec}"))
            .exits(0);
        for index in (0..code.shards()).filter(|&index| code.group_of(index) != Ok(0)) {
            sandbox.remove(&shard(index));
        }
        let group = sandbox.snapshot("s");
        lost.iter().for_each(|&index| sandbox.remove(&shard(index)));
        sandbox.run("repair s").exits(3).says("rebuilt shard 0");
        assert_eq!(sandbox.snapshot("s"), group, "{spec}");
    }
}

#[test]
fn links_are_followed_and_private_files_stay_private() {
    let sandbox = Sandbox::with_file(LEN);
    fs::set_permissions(sandbox.path("file"), Permissions::from_mode(0o600)).unwrap();
    sandbox.run("encode file --out s").exits(0);
    let sound = sandbox.snapshot("s");
    fs::rename(sandbox.path(&shard(1)), sandbox.path("elsewhere")).unwrap();
    symlink("../elsewhere", sandbox.path(&shard(1))).unwrap();
    sandbox.flip("elsewhere", 5000);
    sandbox.remove(&shard(0));
    sandbox.run("repair s").exits(0);
    assert_eq!(sandbox.snapshot("s"), sound);
    assert!(sandbox.path(&shard(1)).is_symlink());

    sandbox.run("decode s --out decoded").exits(0);
    for path in [&shard(0), &shard(2), "elsewhere", "decoded"] {
        let mode = sandbox.path(path).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600, "{path}");
    }
}

/// Encodes into `d/0`, `d/1` and so on, and gives the number of them that may fail.
fn spread(sandbox: &Sandbox, folders: usize, options: &str) -> usize {
    let outs: String = (0..folders)
        .map(|folder| format!(" --out d/{folder}"))
        .collect();
    let run = sandbox
        .run(&format!("encode file {options} {outs}"))
        .exits(0);
    let run = run.says(&format!("of the {folders} folders may fail\n"));
    let run = run.says("d/0 and d/1 are on one file system");
    let (_, rest) = run.stdout().split_once("\nany ").unwrap();
    rest.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn as_many_folders_may_fail_as_it_says_and_no_more() {
    for (folders, options, expected) in [
        (2, "", 1),
        (3, "", 1),
        (4, "", 1),
        (8, "", 2),
        (2, "--code lrc:k=12,groups=2,global=2", 0),
        (5, "--code rs:k=6,m=4", 2),
        (6, "--code lrc:k=6,groups=2,global=4", 3),
    ] {
        let sandbox = Sandbox::with_file(5000);
        assert_eq!(
            spread(&sandbox, folders, options),
            expected,
            "{folders} {options}"
        );
        let all_survive = |failures: usize| {
            let mut choices =
                (0..1_u32 << folders).filter(|failed| failed.count_ones() as usize == failures);
            choices.all(|failed| {
                let left = (0..folders).filter(|folder| failed >> folder & 1 == 0);
                let paths: String = left.map(|folder| format!(" d/{folder}")).collect();
                sandbox
                    .run(&format!("decode --out - {paths}"))
                    .0
                    .status
                    .success()
            })
        };
        assert!(
            all_survive(expected) && !all_survive(expected + 1),
            "{folders} {options}"
        );
    }
}

#[test]
fn one_folder_is_told_how_many_files_may_fail() {
    for (spec, told) in [
        (DEFAULT, "any 3 of the 16"),
        ("rs:k=200,m=50", "any 50 of the 250"),
    ] {
        let run = Sandbox::with_file(5000).run(&format!("encode file --code {spec} --out s"));
        run.exits(0).says(&format!("{told} shard files may fail\n"));
    }
}

#[test]
fn every_group_is_spread_evenly() {
    let (sandbox, code) = (Sandbox::with_file(5000), Code::new(DEFAULT).unwrap());
    spread(&sandbox, 4, "");
    for group in code.groups() {
        for folder in 0..4 {
            let is_here = |index: &&usize| {
                sandbox
                    .path(&format!("d/{folder}/file.{index:02}.clrc"))
                    .exists()
            };
            assert_eq!(group.iter().filter(is_here).count(), 2);
        }
    }
}

#[test]
fn each_file_returns_to_its_own_folder() {
    let sandbox = Sandbox::with_file(50_000);
    spread(&sandbox, 4, "");
    let sound = sandbox.snapshot("d");
    let repair = || {
        sandbox.run("repair d/2 d/0 d/3 d/1").exits(0);
        assert_eq!(sandbox.snapshot("d"), sound);
    };
    for folder in ["d/0", "d/1", "d/3"] {
        sandbox.remove(&sandbox.list(folder)[1]);
    }
    repair();
    sandbox.remove("d/3");
    repair();
    sandbox
        .list("d/0")
        .iter()
        .for_each(|path| sandbox.remove(path));
    repair();

    sandbox.remove("d/1");
    let before = sandbox.snapshot("d");
    sandbox
        .run("repair d/0 d/2 d/3")
        .exits(2)
        .complains("name exactly 4");
    assert_eq!(sandbox.snapshot("d"), before);
    sandbox.decodes("d/0 d/1 d/2 d/3");
}

#[test]
fn two_lost_folders_are_filled_in_the_order_given() {
    let sandbox = Sandbox::with_file(50_000);
    spread(&sandbox, 5, "--code rs:k=6,m=4");
    let sound = sandbox.snapshot("d");
    sandbox.remove("d/1");
    sandbox.remove("d/4");
    sandbox.run("repair d/0 d/1 d/2 d/3 d/4").exits(0);
    assert_eq!(sandbox.snapshot("d"), sound);
}
