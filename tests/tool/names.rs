//! Names that are not UTF-8, in sets of this release and of earlier ones.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::frozen::content;
use crate::layout::*;
use crate::support::{Run, Sandbox, noise};

/// Runs a command with a name for its last argument.
fn run_with(sandbox: &Sandbox, line: &str, name: &[u8]) -> Run {
    Run::of(sandbox.command(line).arg(OsStr::from_bytes(name)))
}

fn files_of(sandbox: &Sandbox, name: &[u8]) -> Vec<String> {
    let hash = blake3::hash(name).to_hex();
    let mut paths = sandbox.list("s");
    paths.retain(|path| path.contains(&hash[..16]));
    paths
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn two_names_that_look_alike_are_two_sets() {
    for seeds in [[1, 2], [1, 1]] {
        let sandbox = Sandbox::new();
        for (name, seed) in [b"r\xe9", b"r\xe8"].into_iter().zip(seeds) {
            sandbox.write("file", &noise(5000, seed));
            run_with(&sandbox, "encode file --out s --name", name).exits(0);
            let decoded = run_with(&sandbox, "decode s --out - --set", name).exits(0);
            assert!(decoded.0.stdout == sandbox.read("file"));
        }
        let listed = sandbox.run("list s --json").exits(0).json_lines();
        assert_eq!(listed[1]["name"], "r\u{fffd}");
        assert_eq!(listed[1]["name_hex"], "72e9");

        for path in &files_of(&sandbox, b"r\xe9")[..8] {
            sandbox.remove(path);
        }
        for line in ["verify s --all", "verify s", "repair s --all --force"] {
            let run = sandbox.run(line).exits(3);
            assert!(!run.stderr().contains("leftover"), "{}", run.stderr());
            run.complains("cannot recover \"r\\xe9\"");
        }
    }
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn version_2_is_read_and_written_as_it_was_frozen() {
    let sandbox = Sandbox::new();
    sandbox.thaw("shards-version-2", "s");
    let frozen = sandbox.snapshot("s");
    assert_eq!(frozen.len(), 3);
    sandbox.write("file", &content());
    run_with(
        &sandbox,
        "encode file --code 2+1 --out new --name",
        b"r\xe9",
    )
    .exits(0);
    for path in frozen.keys() {
        let old = sandbox.read(path);
        let mut parts = Parts::of(&sandbox.read(&path.replacen("s", "new", 1)));
        assert_eq!(word(&old, VERSION), 2);
        assert!(parts.header.ends_with(b"rs:k=2,m=1r\xe9"));
        parts.put(ID.start, &old[ID]);
        parts.put(CREATED.start, &old[CREATED]);
        assert!(parts.join() == old, "{path}");

        sandbox.remove(path);
        sandbox.decodes("s");
        sandbox.run("repair s").exits(0);
        assert_eq!(sandbox.snapshot("s"), frozen);
    }
}

/// A file's name and its content.
type Original = (&'static [u8], Vec<u8>);

/// Release 1.1.0 wrote these three sets, each with the name "r\u{fffd}". Two have one content.
fn blurred() -> (Sandbox, [Original; 3]) {
    let sandbox = Sandbox::new();
    sandbox.thaw("shards-blurred", "s");
    let sets = [(b"r\xe9", 7001), (b"r\xe8", 1000), (b"r\xe7", 1000)];
    (
        sandbox,
        sets.map(|(name, len)| (&name[..], content()[..len].into())),
    )
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn sets_of_earlier_releases_are_told_apart_by_their_files_names() {
    for lost in 0..3 {
        let (sandbox, sets) = blurred();
        let (sound, (name, content)) = (sandbox.snapshot("s"), &sets[lost]);
        let files = files_of(&sandbox, name);
        sandbox.remove(&files[0]);
        let decoded = run_with(&sandbox, "decode s --out - --set", name).exits(0);
        assert!(decoded.0.stdout == *content);
        sandbox
            .run("repair s --all")
            .exits(0)
            .says("1 repaired, 2 sound");
        assert_eq!(sandbox.snapshot("s"), sound);

        files[1..].iter().for_each(|path| sandbox.remove(path));
        let stem = &files[0][2..files[0].len() - ".00.clrc".len()];
        sandbox
            .run("verify s --all")
            .exits(3)
            .says("2 sound, 1 unrecoverable")
            .complains(&format!("cannot recover \"{stem}\""));
    }
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn a_renamed_file_of_such_a_set_is_still_known_by_its_header() {
    let (sandbox, sets) = blurred();
    for (at, (name, _)) in sets.iter().enumerate() {
        let files = files_of(&sandbox, name);
        sandbox.remove(&files[0]);
        sandbox.rename(&files[1], &format!("s/found-{at}"));
    }
    for (name, content) in &sets {
        let decoded = run_with(&sandbox, "decode s --out - --set", name).exits(0);
        assert!(decoded.0.stdout == *content);
    }
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "APFS takes only names in UTF-8")]
fn such_a_set_is_an_older_version_of_its_own_name_alone() {
    let (sandbox, _) = blurred();
    let old = &files_of(&sandbox, b"r\xe9")[0];
    let shard = sandbox.read(old);
    sandbox.write("file", b"new");
    run_with(
        &sandbox,
        "encode file --code 2+1 --out s --force --name",
        b"r\xe9",
    )
    .exits(0);
    sandbox.write(old, &shard);
    sandbox
        .run("verify s --all")
        .exits(1)
        .complains("a leftover");
    sandbox
        .run("repair s --all --force")
        .exits(0)
        .says("an older version");
    assert_eq!(sandbox.list("s").len(), 9);
}
