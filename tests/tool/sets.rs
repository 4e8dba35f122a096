//! Shards of several files, or of several versions of one, in one place.

use crate::support::{Sandbox, noise, shard};

const LEN: usize = 100_000;

/// The set in `old` is of an earlier `file` of the same length, which differed in one bit.
fn two_versions() -> Sandbox {
    let sandbox = Sandbox::with_file(LEN);
    sandbox.run("encode file --out old").exits(0);
    sandbox.flip("file", 0);
    sandbox.run("encode file --out s").exits(0);
    sandbox
}

fn put_back_old(sandbox: &Sandbox, index: usize) {
    sandbox.write(
        &shard(index),
        &sandbox.read(&format!("old/file.{index:02}.clrc")),
    );
}

#[test]
fn a_shard_of_an_older_version_is_not_used_and_not_destroyed() {
    let sandbox = two_versions();
    let (sound, old) = (sandbox.snapshot("s"), sandbox.read("old/file.00.clrc"));
    put_back_old(&sandbox, 0);
    sandbox.run("verify s").exits(1).says("missing: shard 0");
    sandbox.decodes("s").complains("an older version");

    sandbox
        .run("repair s")
        .exits(0)
        .says("moved s/file.00.clrc");
    sandbox.run("verify s").exits(0);
    let aside = &sandbox.list("s")[1];
    assert!(aside.ends_with(".displaced") && sandbox.read(aside) == old);
    sandbox.remove(aside);
    assert_eq!(sandbox.snapshot("s"), sound);

    put_back_old(&sandbox, 0);
    sandbox.run("repair s --force").exits(0);
    assert_eq!(sandbox.snapshot("s"), sound);
}

#[test]
fn versions_are_never_mixed() {
    let sandbox = two_versions();
    for index in 0..8 {
        put_back_old(&sandbox, index);
        if index >= 3 {
            sandbox.run("decode s --out decoded").exits(3);
        }
    }
    sandbox
        .run("repair s")
        .exits(3)
        .complains("too few of each");
    assert!(!sandbox.path("decoded").exists());
}

#[test]
fn two_whole_sets_get_a_message() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.write("other", &noise(LEN, 1));
    sandbox.run("encode other --out s").exits(0);
    sandbox.remove(&shard(2));
    let before = sandbox.snapshot(".");
    for line in ["decode s --out decoded", "verify s", "repair s"] {
        let run = sandbox.run(line).exits(2).complains("found 2 sets");
        run.complains("\"file\"").complains("\"other\"");
    }
    assert_eq!(sandbox.snapshot("."), before);

    sandbox.decodes("s --set file");
    sandbox.run("verify s --set other").exits(0);
    sandbox.run("repair s --set file").exits(0);
    sandbox.run("verify s --set file").exits(0);
}

#[test]
fn two_whole_versions_are_told_apart_by_id() {
    let sandbox = two_versions();
    let report = sandbox.run("verify s --json").json();
    let id = &report["set"].as_str().unwrap()[..8];
    sandbox.run("verify old s").exits(2).complains(id);
    sandbox.run("verify old s --set file").exits(2);
    sandbox.decodes(&format!("old s --set {id}"));
}

#[test]
fn two_encodings_of_the_same_content_complete_each_other() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.run("encode file --out t").exits(0);
    for index in 0..8 {
        sandbox.remove(&shard(index));
        sandbox.remove(&format!("t/file.{:02}.clrc", index + 8));
    }
    sandbox.decodes("s t");
}

#[test]
fn force_names_each_file_that_it_deletes() {
    let sandbox = two_versions();
    let report = sandbox.run("verify s --json").json();
    let newer = &report["set"].as_str().unwrap()[..8];
    sandbox.write("old/file.03.clrc", &sandbox.read(&shard(3)));
    sandbox.write("old/file.09.clrc", b"notes");
    sandbox
        .run("repair old --force")
        .exits(0)
        .says("deleted old/file.03.clrc: shard 3 of a NEWER version: \"file\"")
        .says(newer)
        .says("deleted old/file.09.clrc: not a shard file");
}
