//! Codes that are very wide, that are not MDS, or whose specs are long.

use crate::support::Sandbox;

/// A `matrix:` spec with this many rows of ones.
fn matrix(k: usize, rows: usize) -> String {
    format!("matrix:k={k},rows={}", vec!["01".repeat(k); rows].join("/"))
}

#[test]
fn each_is_verified_repaired_and_decoded() {
    for spec in [
        "rs:k=4000,m=96",
        "rs:k=22,m=4,matrix=power",
        "rs:k=10,m=4,matrix=backblaze,groups=3",
        "matrix:k=4,rows=01010000/00000101/01020408/00000000",
        &matrix(200, 10),
    ] {
        let sandbox = Sandbox::with_file(100_003);
        sandbox
            .run(&format!("encode file --code {spec} --out s"))
            .exits(0);
        let (sound, paths) = (sandbox.snapshot("s"), sandbox.list("s"));
        sandbox.remove(&paths[0]);
        sandbox.remove(paths.last().unwrap());
        sandbox.run("verify s").exits(1);
        sandbox.decodes("s");
        sandbox.run("repair s").exits(0);
        assert!(sandbox.snapshot("s") == sound, "{spec}");
    }
}

#[test]
fn a_spec_too_long_for_the_header_is_refused_before_any_work() {
    let sandbox = Sandbox::with_file(1000);
    for spec in [matrix(200, 11), matrix(128, 128)] {
        let run = sandbox.run(&format!("encode file --code {spec} --out s"));
        run.exits(2)
            .complains("a shard file holds one of up to 4096");
        assert_eq!(sandbox.list("."), ["./file"]);
    }
}

#[test]
fn only_what_the_code_survives_is_claimed() {
    for (spec, claim) in [
        (
            "rs:k=21,m=4,matrix=power",
            "any 4 of the 25 shard files may fail\n",
        ),
        (
            "rs:k=22,m=4,matrix=power",
            "any 3 of the 26 shard files may fail\n",
        ),
        (
            "matrix:k=2,rows=0100/0200",
            "any 0 of the 4 shard files may fail\n",
        ),
    ] {
        let run = Sandbox::with_file(1000).run(&format!("encode file --code {spec} --out s"));
        run.exits(0).says(claim);
    }
}

#[test]
fn a_shard_that_no_parity_covers_is_all_that_salvage_loses() {
    let sandbox = Sandbox::with_file(512);
    sandbox
        .run("encode file --code matrix:k=2,rows=0100/0200 --out s")
        .exits(0);
    sandbox.remove("s/file.00.clrc");
    sandbox.remove("s/file.01.clrc");
    sandbox
        .run("verify s")
        .exits(3)
        .complains("do not determine");
    let run = sandbox
        .run("decode s --salvage --out -")
        .exits(3)
        .complains("bytes 256-511");
    assert_eq!(
        run.0.stdout,
        [&sandbox.read("file")[..256], &[0; 256]].concat()
    );
}

#[test]
fn a_small_group_is_mended_even_when_the_rest_is_away() {
    let sandbox = Sandbox::with_file(5000);
    sandbox
        .run("encode file --code rs:k=4,m=2,groups=2 --out s")
        .exits(0);
    let (paths, lost) = (sandbox.list("s"), sandbox.read("s/file.00.clrc"));
    for index in [0, 2, 3, 4, 5, 7] {
        sandbox.remove(&paths[index]);
    }
    sandbox.run("repair s").exits(3).says("rebuilt shard 0");
    assert!(sandbox.read(&paths[0]) == lost);
}
