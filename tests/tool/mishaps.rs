//! Ordinary mishaps on a real file system. `tests/simulation` mixes them, and `tests/shares` has
//! those of SMB and NFS.

use std::os::unix::fs::MetadataExt;

use crate::support::{Sandbox, noise};

const DISKS: &str = "a b c d";
const OUTS: &str = "--out a --out b --out c --out d";

/// With `file` on four disks, and then changed.
fn outdated() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::with_file(50_000);
    sandbox.run(&format!("encode file {OUTS}")).exits(0);
    let older = sandbox.read("file");
    sandbox.write("file", &noise(50_000, 1));
    (sandbox, older)
}

fn unmount(sandbox: &Sandbox, disks: &str) {
    sandbox
        .shell(&format!(
            "for d in {disks}; do mv $d $d.disk && mkdir $d; done"
        ))
        .exits(0);
}

#[test]
fn an_update_stops_while_a_disk_is_unmounted() {
    for disks in ["d", "c d"] {
        let (sandbox, _) = outdated();
        sandbox.write("new/one", b"not stored yet");
        unmount(&sandbox, disks);
        let before = sandbox.snapshot(".");
        for what in ["file", "file --force", "new/one file", "--recursive new"] {
            let run = sandbox.run(&format!("encode --update {what} {OUTS}"));
            run.exits(2)
                .complains(" d, although")
                .complains("mount the disk")
                .complains("curvelrc repair");
            assert_eq!(sandbox.snapshot("."), before);
        }
    }
}

#[test]
fn any_other_encode_warns_and_keeps_the_older_version() {
    let (sandbox, older) = outdated();
    unmount(&sandbox, "c d");
    sandbox
        .run(&format!("encode --force file {OUTS}"))
        .exits(0)
        .complains("in c or d");
    sandbox.decodes(DISKS);
    sandbox
        .shell("rm -r c d && mv c.disk c && mv d.disk d")
        .exits(0);
    assert!(sandbox.run(&format!("decode {DISKS} --out -")).0.stdout == older);
}

#[cfg(target_os = "linux")]
#[test]
fn an_update_that_is_killed_at_its_27th_rename_leaves_the_older_version() {
    let (sandbox, older) = outdated();
    let mut update =
        crate::trace::Traced::start(sandbox.command(&format!("encode --update file {OUTS}")));
    assert!(update.stop_before(&[libc::SYS_renameat2], 26));
    update.kill();
    for (how, path) in [("--out one", "one"), ("--recursive --out all", "all/file")] {
        sandbox
            .run(&format!("decode {DISKS} {how}"))
            .exits(0)
            .complains("using the older version");
        assert!(sandbox.read(path) == older);
    }
    sandbox
        .run(&format!("encode --update file {OUTS}"))
        .exits(0);
    assert_eq!(sandbox.decodes(DISKS).stderr(), "");
}

#[test]
fn a_disk_that_is_put_back_does_not_bring_the_older_version_back() {
    let sandbox = Sandbox::with_file(50_000);
    sandbox
        .shell("\"$0\" encode file --out a --out b && cp -r b image")
        .exits(0);
    sandbox.write("file", &noise(50_000, 1));
    sandbox
        .shell("\"$0\" encode --update file --out a --out b && rm -r b && mv image b")
        .exits(0);
    sandbox.decodes("a b");
    sandbox
        .run("repair a b --force")
        .exits(0)
        .says("an older version");
    sandbox.decodes("b");
}

#[test]
fn a_subfolder_that_cannot_be_searched_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("tree/top", b"one");
    sandbox.write("tree/x/y/deep", b"two");
    sandbox
        .run(&format!("encode --recursive tree {OUTS}"))
        .exits(0);
    for line in ["list", "verify", "repair", "decode --out back"] {
        let script = format!(
            "chmod 644 ?/x; \"$0\" {line} --recursive {DISKS}; s=$?; chmod 755 ?/x; exit $s"
        );
        sandbox
            .unprivileged(&script)
            .exits(2)
            .complains("a/x: Permission denied");
    }
}

#[test]
fn an_emptied_file_replaces_its_set_only_by_force() {
    let (sandbox, _) = outdated();
    sandbox.write("file", b"");
    let before = sandbox.snapshot(".");
    sandbox
        .run(&format!("encode --update file {OUTS}"))
        .exits(2)
        .complains("is empty")
        .complains("--force");
    assert_eq!(sandbox.snapshot("."), before);
    sandbox
        .run(&format!("encode --update --force file {OUTS}"))
        .exits(0);
    sandbox.decodes(DISKS);
}

#[test]
fn a_source_without_files_is_an_error_where_sets_are_stored() {
    let (sandbox, _) = outdated();
    sandbox.shell("mkdir -p tree/empty").exits(0);
    sandbox
        .run(&format!("encode --update --recursive tree {OUTS}"))
        .exits(2)
        .complains("has no files");
    sandbox
        .run("encode --update --recursive tree --out new")
        .exits(0);
}

#[test]
fn an_update_takes_readers_away_and_adds_none() {
    let sandbox = Sandbox::new();
    sandbox.write("tree/x/file", b"content");
    let update = |file, folder| {
        sandbox.chmod("tree/x/file", file);
        sandbox.chmod("tree/x", folder);
        sandbox
            .shell("umask 022 && \"$0\" encode --update --recursive tree --out s")
            .exits(0);
        ["s/x/file.15.clrc", "s/x"]
            .map(|path| sandbox.path(path).metadata().unwrap().mode() & 0o777)
    };
    assert_eq!(update(0o644, 0o755), [0o644, 0o755]);
    assert_eq!(update(0o600, 0o700), [0o600, 0o700]);
    assert_eq!(update(0o644, 0o755), [0o600, 0o700]);
}

#[test]
fn a_restored_file_that_is_named_like_a_temporary_one_stays() {
    let names = [16, 32].map(|digits| format!(".curvelrc-{}.partial", "a".repeat(digits)));
    for name in names
        .into_iter()
        .chain([format!(".curvelrc-{}.lock", "a".repeat(16))])
    {
        let sandbox = Sandbox::encoded(100);
        sandbox.write(&format!("tree/{name}"), b"mine");
        sandbox
            .shell(
                "\"$0\" encode --recursive tree --out t && \"$0\" decode --recursive t --out back",
            )
            .exits(0);
        sandbox
            .shell(&format!(
                "touch -t 200001010000 back/{name} && \"$0\" decode s --out back/file"
            ))
            .exits(0);
        assert_eq!(sandbox.read(&format!("back/{name}")), b"mine");
    }
}
