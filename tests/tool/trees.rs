//! `--recursive`: a tree of folders, mirrored on several disks.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, symlink};

use serde_json::json;

use crate::layout::Parts;
use crate::support::{Run, Sandbox, noise};

const ENCODE: &str = "encode --recursive src --code 2+1 --out d/a --out d/b --out d/c";
const DISKS: &str = "d/a d/b d/c";
const FILES: [&str; 5] = ["x", "2023/x", "2023/y", "2024/x", "2024/deep/er/z"];

fn source() -> Sandbox {
    let sandbox = Sandbox::in_memory();
    for (seed, path) in (0..).zip(FILES) {
        sandbox.write(&format!("src/{path}"), &noise(1000 * seed as usize, seed));
    }
    sandbox
}

fn stored() -> Sandbox {
    let sandbox = source();
    sandbox.run(ENCODE).exits(0).says("encoded 5 of 5 files");
    sandbox
}

fn on_disks(sandbox: &Sandbox, line: &str) -> Run {
    sandbox.run(&format!("{line} --recursive {DISKS}"))
}

#[track_caller]
fn is_restored(sandbox: &Sandbox) {
    sandbox.shell("diff -r src out").exits(0);
}

#[test]
fn a_tree_survives_a_dead_disk() {
    let sandbox = stored();
    assert_eq!(
        sandbox.list("d/b/2023"),
        ["d/b/2023/x.01.clrc", "d/b/2023/y.01.clrc"]
    );
    let sound = sandbox.snapshot("d");
    let run = on_disks(&sandbox, "verify")
        .exits(0)
        .says("sound: \"2024/deep/er/z\"");
    assert_eq!(run.says("5 sets: 5 sound").stderr(), "");
    for command in ["list", "verify"] {
        let lines = on_disks(&sandbox, &format!("{command} --json"))
            .exits(0)
            .json_lines();
        let paths: Vec<_> = lines
            .iter()
            .map(|set| json!([set["folder"], set["name"]]))
            .collect();
        assert_eq!(
            json!(paths),
            json!([
                [".", "x"],
                ["2023", "x"],
                ["2023", "y"],
                ["2024", "x"],
                ["2024/deep/er", "z"]
            ])
        );
    }

    sandbox.remove("d/b");
    let run = on_disks(&sandbox, "decode --out out")
        .exits(0)
        .says("5 restored");
    assert_eq!(
        run.complains("repair --recursive")
            .stderr()
            .matches("d/b")
            .count(),
        1
    );
    is_restored(&sandbox);
    on_disks(&sandbox, "verify").exits(1).says("5 repairable");
    on_disks(&sandbox, "repair").exits(0).says("5 repaired");
    assert_eq!(sandbox.snapshot("d"), sound);
}

#[test]
fn a_subfolder_that_a_disk_lacks_is_a_loss_there() {
    let sandbox = stored();
    let sound = sandbox.snapshot("d");
    sandbox.remove("d/a/2024");
    sandbox.remove("d/c/2023");
    sandbox
        .run(&format!("verify --all {DISKS}"))
        .exits(0)
        .complains("--recursive");
    on_disks(&sandbox, "verify")
        .exits(1)
        .says("1 sound, 4 repairable");
    on_disks(&sandbox, "repair").exits(0);
    assert_eq!(sandbox.snapshot("d"), sound);

    sandbox.remove("d/a/2023");
    sandbox.remove("d/b/2023/x.01.clrc");
    for line in ["verify", "decode --out out", "repair"] {
        on_disks(&sandbox, line)
            .exits(3)
            .complains("cannot recover \"2023/x\"");
    }
    sandbox.remove("src/2023/x");
    is_restored(&sandbox);
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn names_come_back_byte_for_byte() {
    let sandbox = source();
    let long = "é".repeat(127);
    let names = [
        b"r\xe9",
        b"r\xe8",
        "r\u{fffd}".as_bytes(),
        b"a\nb",
        b"-",
        b"x.00.clrc.1",
        long.as_bytes(),
    ];
    for (seed, name) in (0..).zip(names.map(OsStr::from_bytes)) {
        let folder = sandbox.path("src/odd").join(name);
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(name), noise(10, seed)).unwrap();
        fs::write(sandbox.path("src/2023").join(name), noise(20, seed)).unwrap();
    }
    sandbox.run(ENCODE).exits(0);
    on_disks(&sandbox, "list --json")
        .exits(0)
        .says(r#""folder_hex":"6f64642f72e9""#);
    assert_eq!(on_disks(&sandbox, "decode --out out").exits(0).stderr(), "");
    is_restored(&sandbox);
}

#[test]
fn links_special_files_and_an_output_inside_the_source_are_skipped() {
    let sandbox = source();
    sandbox
        .shell("cd src && ln -s x link && ln -s .. loop && mkfifo pipe && mkdir empty")
        .exits(0);
    for _ in 0..2 {
        sandbox
            .run("encode --recursive --update src --code 1+1 --out src/2023/s")
            .exits(0)
            .says("of 5 files")
            .complains("skipped src/link: a link")
            .complains("skipped src/loop: a link")
            .complains("skipped src/pipe: a special file")
            .complains("skipped src/2023/s: it is an output");
    }
    assert!(!sandbox.path("src/2023/s/empty").exists());
    symlink("..", sandbox.path("src/2023/s/2024/loop")).unwrap();
    sandbox
        .run("verify -r src/2023/s")
        .exits(0)
        .says("5 sound")
        .complains("a link to a folder");
}

#[test]
fn what_would_mix_shards_and_files_is_refused() {
    let sandbox = stored();
    let before = sandbox.snapshot(".");
    for (line, cause) in [
        ("encode src --out s", "--recursive"),
        ("encode -r src/x --out s", "no folder"),
        ("encode -r src d --out s", "one folder"),
        ("encode -r src --out src", "the source itself"),
        ("encode -r src --out s --out s/t", "inside another output"),
        ("verify -r src/x", "no folder"),
        ("decode -r d/a d/b --out d/a", "holds the shard files"),
        ("decode -r d/a d/b --out src/x", "no folder"),
        ("decode -r d/a d/b --out -", "no folder"),
    ] {
        sandbox.run(line).exits(2).complains(cause);
    }
    sandbox
        .run("verify -r src")
        .exits(3)
        .complains("no usable shard file");
    assert_eq!(sandbox.snapshot("."), before);

    sandbox.write("src/src/x", b"its mirror in . would be src");
    sandbox.write(
        "src/.curvelrc-0123456789abcdef.partial/x",
        b"its mirror would be removed",
    );
    let before = sandbox.snapshot("src");
    sandbox
        .run("encode -r src --out .")
        .exits(2)
        .says("encoded 5 of 5")
        .complains("would land in the source")
        .complains("named like a temporary file");
    assert_eq!(sandbox.snapshot("src"), before);
}

#[test]
fn a_stored_name_never_leads_outside() {
    let sandbox = source();
    let absolute = sandbox.path("escaped");
    for name in [
        "../escaped",
        "a/../../escaped",
        absolute.to_str().unwrap(),
        "..",
        ".",
        "",
        "a\0b",
        "x/",
    ] {
        sandbox.run("encode src/2023/x --code 1+1 --out s").exits(0);
        for path in sandbox.list("s") {
            let mut parts = Parts::of(&sandbox.read(&path));
            parts.set_name(name.as_bytes());
            sandbox.write(&path, &parts.join());
        }
        sandbox
            .run("decode -r s --out out --force")
            .exits(0)
            .complains("not fit for a file");
        assert_eq!(sandbox.list("."), ["./out", "./s", "./src"]);
        let [restored] = &sandbox.list("out")[..] else {
            panic!("{name}")
        };
        assert!(sandbox.read(restored) == sandbox.read("src/2023/x"));
        sandbox.remove("out");
        sandbox.remove("s");
    }
}

#[test]
fn a_link_that_is_there_already_never_leads_outside() {
    let sandbox = stored();
    sandbox.write("elsewhere/x", b"precious");
    let script =
        "mkdir -p out/2023 && cd out && ln -s ../elsewhere 2024 && ln -s ../elsewhere/x x &&
        ln -s ../../elsewhere/gone 2023/x";
    sandbox.shell(script).exits(0);
    let before = sandbox.snapshot("elsewhere");
    on_disks(&sandbox, "decode --out out")
        .exits(2)
        .says("1 restored")
        .complains("out/x exists");
    on_disks(&sandbox, "decode --out out --force")
        .exits(2)
        .says("3 restored")
        .complains("out/2024 is a link");
    assert_eq!(sandbox.snapshot("elsewhere"), before);

    fs::remove_file(sandbox.path("out/2024")).unwrap();
    on_disks(&sandbox, "decode --out out --force").exits(0);
    is_restored(&sandbox);
}

#[test]
fn of_two_whole_versions_the_newer_is_restored_and_the_older_named() {
    let sandbox = Sandbox::new();
    sandbox.pipe(b"older", "encode - --name x --out a").exits(0);
    sandbox.pipe(b"newer", "encode - --name x --out b").exits(0);
    sandbox
        .run("decode -r b a --out out --force")
        .exits(2)
        .complains("decode it with --set");
    assert_eq!(sandbox.read("out/x"), b"newer");
}

#[test]
fn a_private_folder_stays_private_in_every_mirror() {
    let sandbox = source();
    sandbox.chmod("src/2024/deep", 0o700);
    sandbox.chmod("src/2024", 0o755);
    let script = format!(
        r#"umask 022; "$0" {ENCODE} && rm -r d/a && "$0" repair -r {DISKS} && "$0" decode -r {DISKS} --out out"#
    );
    sandbox.shell(&script).exits(0);
    for top in ["d/a", "d/b", "out"] {
        let mode = |path| {
            sandbox
                .path(&format!("{top}/{path}"))
                .metadata()
                .unwrap()
                .mode()
                & 0o777
        };
        assert_eq!([mode("2024"), mode("2024/deep")], [0o755, 0o700], "{top}");
    }
}

#[test]
fn a_subfolder_that_cannot_be_read_fails_the_run_and_stops_no_other() {
    let sandbox = stored();
    let closed = ["src/2023", "d/a/2023", "d/b/2023", "d/c/2023"];
    closed.iter().for_each(|path| sandbox.chmod(path, 0));
    let run = |line: &str| sandbox.unprivileged(&format!("\"$0\" {line}"));
    run("encode -r src --out s")
        .exits(2)
        .says("encoded 3 of 3")
        .complains("cannot read src/2023");
    for line in ["list", "verify", "repair", "decode --out out"] {
        run(&format!("{line} -r {DISKS}"))
            .exits(2)
            .says("er/z")
            .complains("cannot read d/a/2023");
    }
    closed.iter().for_each(|path| sandbox.chmod(path, 0o755));
}
