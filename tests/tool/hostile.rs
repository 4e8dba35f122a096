//! Headers that pass their checksums and lie, and names that are meant to do harm.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::layout::*;
use crate::process::limited;
use crate::support::{Run, Sandbox, shard};

const COMMANDS: [&str; 3] = ["verify s", "decode s --out decoded", "repair s"];

fn forge(sandbox: &Sandbox, paths: &[String], change: impl Fn(&mut Parts)) {
    for path in paths {
        let mut parts = Parts::of(&sandbox.read(path));
        change(&mut parts);
        sandbox.write(path, &parts.join());
    }
}

/// With the change made to every file, each command fails in little memory and writes nothing.
#[track_caller]
fn is_refused(status: i32, cause: &str, change: impl Fn(&mut Parts)) {
    let sandbox = Sandbox::encoded(5000);
    forge(&sandbox, &sandbox.list("s"), change);
    let before = sandbox.snapshot(".");
    for line in COMMANDS {
        limited(&sandbox, "-d 131072", line)
            .exits(status)
            .complains(cause);
    }
    assert_eq!(sandbox.snapshot("."), before);
}

#[test]
fn absurd_sizes() {
    for (at, field) in [
        (LENGTH + 4, "content length"),
        (INDEX, "shard index"),
        (SHARDS, "number of shards"),
        (DATA_SHARDS, "number of data shards"),
        (GRANULE, "granule"),
        (BLOCK_LEN, "block length"),
        (FOLDERS, "number of folders"),
        (SPEC_LEN, "spec"),
    ] {
        let cause = format!("impossible {field}");
        is_refused(3, &cause, |parts| parts.put(at, &[0xff; 4]));
        if at > INDEX {
            is_refused(3, &cause, |parts| parts.put(at, &[0; 4]));
        }
    }
    is_refused(3, "impossible name", |parts| parts.set_name(&[b'a'; 2000]));
    is_refused(3, "impossible name", |parts| parts.set_name(b"\xff"));
    is_refused(3, "damaged", |parts| parts.set_name(&[b'a'; 100_000]));
}

#[test]
fn sizes_that_are_possible_and_false() {
    is_refused(3, "missing or cut", |parts| {
        parts.put(LENGTH, &(1_u64 << 56).to_le_bytes())
    });
    is_refused(3, "fails its hash", |parts| parts.put(LENGTH, &[0; 8]));
    is_refused(3, "fails its hash", |parts| parts.put(HASH.start, &[0; 32]));
    is_refused(2, "sizes that the header claims", |parts| {
        parts.put(DATA_SHARDS, &[11])
    });
    is_refused(2, "cannot use the code", |parts| parts.put(SPEC, b"xyz"));
}

#[test]
fn a_later_format_is_not_taken_for_damage() {
    is_refused(2, "format version 3", |parts| parts.put(VERSION, &[3]));
    // No release writes this, since the name is UTF-8.
    is_refused(2, "format version 2", |parts| parts.put(VERSION, &[2]));
}

#[test]
fn one_lying_header_does_not_spoil_the_set() {
    for at in [LENGTH, LENGTH + 4, SHARDS, BLOCK_LEN, HASH.start, SPEC] {
        let sandbox = Sandbox::encoded(5000);
        let sound = sandbox.snapshot("s");
        forge(&sandbox, &[shard(0)], |parts| parts.put(at, b"AAAA"));
        sandbox.decodes("s").complains("ignored s/file.00.clrc");
        sandbox.run("repair s --force").exits(0);
        assert_eq!(sandbox.snapshot("s"), sound);
    }
}

#[test]
fn a_stored_name_is_never_a_path() {
    let sandbox = Sandbox::with_file(5000);
    let absolute = sandbox.path("escaped");
    for name in ["../escaped", absolute.to_str().unwrap(), "..", "", "a\0b"] {
        sandbox
            .run("encode file --code rs:k=1,m=1 --out s")
            .exits(0);
        forge(&sandbox, &[shard(1)], |parts| {
            parts.set_name(name.as_bytes())
        });
        // No file name is left to go by.
        sandbox.write("s/found", &sandbox.read(&shard(1)));
        (0..2).for_each(|index| sandbox.remove(&shard(index)));

        sandbox.decodes("s");
        sandbox.run("repair s").exits(0);
        assert_eq!(sandbox.list("."), ["./file", "./s"]);
        assert!(sandbox.list("s")[1].starts_with("s/set-"));
        sandbox.remove("s");
    }
    sandbox
        .run("encode file --name ../escaped --out s")
        .exits(0);
    assert_eq!(sandbox.list("."), ["./file", "./s"]);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let name = "a\x1b[2J\x07\r\n\x7f\u{9b}\u{202e}z";
    let is_tame = |run: &Run| {
        let text = [run.stdout(), run.stderr()].concat();
        assert!(
            text.contains("a\\u001b[2J") && !text.contains("\n\\u007f"),
            "{text:?}"
        );
        assert!(
            text.chars().all(|c| c == '\n' || (' '..='~').contains(&c)),
            "{text:?}"
        );
    };
    let sandbox = Sandbox::with_file(5000);
    is_tame(&Run::of(sandbox.command("encode file --out s --name").arg(name)).exits(0));
    assert!(!sandbox.list("s").concat().contains(char::is_control));
    sandbox.write(&format!("s/{name}"), b"a stray");
    for line in COMMANDS {
        is_tame(&sandbox.run(line).exits(0));
    }
    let report = sandbox.run("verify s --json").exits(0);
    is_tame(&report);
    assert_eq!(report.json()["name"], name);
    sandbox.run("encode file --out s").exits(0);
    is_tame(&sandbox.run("verify s").exits(2));
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn names_that_are_long_or_no_text() {
    let long = "é".repeat(127);
    for name in [long.as_bytes(), b"caf\xe9", b"with blanks", b".hidden"] {
        let sandbox = Sandbox::with_file(5000);
        Run::of(
            sandbox
                .command("encode file --out s --name")
                .arg(OsStr::from_bytes(name)),
        )
        .exits(0);
        let sound = sandbox.snapshot("s");
        sandbox.remove(&sandbox.list("s")[3]);
        sandbox.run("repair s").exits(0);
        assert_eq!(sandbox.snapshot("s"), sound);
    }
}
