//! Files of every size and codes of every kind come back as they were, and misuse is refused.

use crate::support::{Run, Sandbox, curvelrc, noise, shard};

#[test]
fn lengths_around_every_boundary() {
    let (stripe, batch) = (12 * 256, 16 * 12 * 4096);
    let near = |len: usize| [len - 1, len, len + 1];
    for len in [1, 12, stripe, 4 * batch].into_iter().flat_map(near) {
        let sandbox = Sandbox::encoded(len);
        let before = sandbox.snapshot("s");
        assert_eq!(before.len(), 16);
        sandbox.run("verify s").exits(0).says("sound");
        assert_eq!(sandbox.decodes("s").stderr(), "");

        for index in [0, 11, 15] {
            sandbox.remove(&shard(index));
        }
        sandbox.decodes("s").complains("3 were missing");
        sandbox.run("repair s").exits(0);
        assert_eq!(sandbox.snapshot("s"), before, "{len} bytes");
    }
}

#[test]
fn every_family_and_granule() {
    for spec in [
        "rs:k=1,m=1",
        "rs:k=10,m=4",
        "lrc:k=12,groups=2,global=2,local=2",
        "lrc:k=96,groups=4,global=5",
        "curve:q=16,A=y^5,B=x^4+x,m=40",
        "curve:q=64,A=y^3,B=x^8+x,m=50",
        "curve:q=128,A=y,B=x^2+x,k=3,fibres=5",
        "curve:q=65536,A=y,B=x^4+x,k=6,fibres=4",
    ] {
        for len in [1, 400_003] {
            let sandbox = Sandbox::with_file(len);
            let encode = format!("encode file --code {spec} --out s");
            sandbox.run(&encode).exits(0);
            let (before, paths) = (sandbox.snapshot("s"), sandbox.list("s"));
            sandbox.remove(&paths[0]);
            sandbox.decodes("s");
            sandbox.run("repair s").exits(0);
            assert_eq!(sandbox.snapshot("s"), before, "{spec}, {len} bytes");
        }
    }
}

#[test]
fn names_sort_into_shard_order() {
    let sandbox = Sandbox::with_file(1000);
    sandbox
        .run("encode file --code rs:k=100,m=4 --out s")
        .exits(0);
    let (report, paths) = (sandbox.run("verify s --json").json(), sandbox.list("s"));
    assert_eq!(paths.len(), 104);
    for (index, path) in paths.iter().enumerate() {
        assert_eq!(report["files"][index]["index"], index);
        assert_eq!(report["files"][index]["path"], **path);
    }
}

#[test]
fn standard_input() {
    for len in [0, 5, 16 * 12 * 4096, 2_000_003] {
        let sandbox = Sandbox::with_file(len);
        sandbox.pipe(&noise(len, 0), "encode - --out s").exits(0);
        sandbox.remove("s/stdin.04.clrc");
        sandbox.decodes("s");
    }
    let sandbox = Sandbox::new();
    sandbox
        .pipe(b"text", "encode - --name file --out s")
        .exits(0);
    assert_eq!(sandbox.list("s")[0], shard(0));
}

#[test]
fn shard_files_can_be_named_one_by_one() {
    let sandbox = Sandbox::encoded(50_000);
    let paths: Vec<_> = (2..16).rev().map(shard).collect();
    sandbox.decodes(&paths.join(" "));
    sandbox.decodes(&format!("s {} ./s", shard(3)));
}

#[test]
fn bad_usage_names_its_cause_and_writes_nothing() {
    let sandbox = Sandbox::encoded(1000);
    let before = sandbox.snapshot(".");
    for (line, cause) in [
        ("", "Usage"),
        ("encode file", "--out"),
        ("decode s", "--out"),
        ("verify", "PATH"),
        ("repair s --fast", "--fast"),
        ("encode absent --out t", "cannot read absent"),
        ("encode s --out t", "is a folder"),
        ("encode file --out file/t", "cannot create the folder file"),
        ("encode file --out t --out ./t", "are one folder"),
        ("encode file --out t --name=", "the name has 0 bytes"),
        ("encode file --out t --code raid:k=5", "raid"),
        (
            "encode file --out t --code curve:q=9,A=y^4,B=x^3+x,m=10",
            "power of two",
        ),
        (
            "encode file --out t --out u --out v --code rs:k=1,m=1",
            "too many",
        ),
        ("decode s --out s", "is a folder"),
        ("decode absent --out t", "cannot read absent"),
        ("verify absent", "cannot read absent"),
        ("repair absent", "cannot read absent"),
        ("verify s --set other", "no set has the name"),
    ] {
        let run = sandbox.run(line).exits(2).complains(cause);
        assert_eq!(run.stdout(), "", "{line}");
        assert_eq!(sandbox.snapshot("."), before, "{line}");
    }
    for line in ["encode file --out t", "verify s"] {
        let run = Run::of(sandbox.command(line).env("CURVELRC_BACKEND", "abacus"));
        run.exits(2).complains("abacus");
    }
}

#[test]
fn help_gives_the_exit_statuses() {
    curvelrc(&["--help"])
        .exits(0)
        .says("3  the data cannot be recovered");
    curvelrc(&["--version"])
        .exits(0)
        .says(env!("CARGO_PKG_VERSION"));
}

#[test]
fn a_shard_in_a_pipe_is_told_to_be_a_file() {
    let sandbox = Sandbox::encoded(1000);
    sandbox.shell("mkfifo fifo").exits(0);
    for path in ["/dev/stdin", "-", "fifo"] {
        for command in ["verify", "verify --all", "repair", "decode --out decoded"] {
            let script = format!("cat {} | \"$0\" {command} {path}", shard(0));
            sandbox
                .shell(&script)
                .exits(2)
                .complains("shards must be files");
        }
    }
}
