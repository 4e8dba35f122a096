//! `encode --update`.

use crate::support::{Sandbox, noise, shard};

const UPDATE: &str = "encode file --out s --update";

#[test]
fn a_complete_set_of_the_same_content_is_left_alone() {
    let sandbox = Sandbox::encoded(5000);
    let before = sandbox.snapshot("s");
    sandbox.run(UPDATE).exits(0).says("unchanged");
    sandbox
        .pipe(
            &sandbox.read("file"),
            "encode - --name file --out s --update",
        )
        .exits(0)
        .says("unchanged");
    sandbox
        .run(&format!("{UPDATE} --code 4+2"))
        .exits(0)
        .complains("another code");
    assert_eq!(sandbox.snapshot("s"), before);
}

#[test]
fn any_other_set_is_replaced() {
    for change in [
        // The length and the time stay as they were.
        "cp -p file was; printf x | dd of=file conv=notrunc; touch -r was file",
        "echo more >>file",
        "rm s/file.15.clrc",
        "dd if=/dev/null of=s/file.03.clrc bs=200 seek=1",
        "echo ruined >s/file.03.clrc",
        "mv s/file.03.clrc s/file.03.clrc.01234567.replaced",
        "rm -r s",
    ] {
        let sandbox = Sandbox::encoded(5000);
        sandbox.shell(change).exits(0);
        sandbox.run(UPDATE).exits(0).says("wrote 16 shard files");
        assert_eq!(sandbox.decodes("s").stderr(), "", "{change}");
    }
}

#[test]
fn it_deletes_no_shard_of_another_file() {
    let sandbox = Sandbox::encoded(5000);
    sandbox.run("encode file --name other --out s").exits(0);
    sandbox.rename("s/other.00.clrc", &shard(0));
    let before = sandbox.snapshot("s");
    sandbox
        .run(UPDATE)
        .exits(2)
        .complains("a shard of \"other\"");
    sandbox
        .pipe(b"", "encode - --name other --out s --update")
        .exits(2)
        .complains("is empty");
    assert_eq!(sandbox.snapshot("s"), before);
}

#[test]
fn a_tree_is_brought_up_to_date_and_keeps_the_files_that_are_gone() {
    let sandbox = Sandbox::in_memory();
    for (seed, path) in (0..).zip(["same", "a/changed", "a/gone", "a/same", "b/gone"]) {
        sandbox.write(&format!("src/{path}"), &noise(1000, seed));
    }
    let encode = "encode --recursive src --out s --out t";
    sandbox.run(encode).exits(0);
    sandbox.run(encode).exits(2).complains("--update");
    sandbox.write("src/a/changed", &noise(1000, 10));
    sandbox.write("src/c/new", b"new");
    sandbox
        .shell("cp -r src all && rm -r src/a/gone src/b")
        .exits(0);

    let update = format!("{encode} --update");
    sandbox
        .run(&update)
        .exits(0)
        .says("encoded 2 of 4 files; 2 unchanged");
    let before = sandbox.snapshot(".");
    sandbox
        .run(&update)
        .exits(0)
        .says("encoded 0 of 4 files; 4 unchanged");
    assert_eq!(sandbox.snapshot("."), before);
    sandbox.run("decode --recursive s t --out out").exits(0);
    sandbox.shell("diff -r all out").exits(0);
}
