//! Memory, open files, the page cache and the terminal.

use std::fs::File;
use std::io::{self, Read};
use std::process::Stdio;

use crate::process::{limited, under};
use crate::support::Sandbox;

/// Counts all memory that the tool may write to, whether it does or not.
const MEMORY: &str = "-d 131072";

#[test]
fn a_stream_larger_than_the_memory_allowed() {
    const LEN: u64 = 160 << 20;
    let sandbox = Sandbox::new();
    let mut encode = under(&sandbox, MEMORY, "encode - --out s");
    let mut child = encode
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    io::copy(&mut io::repeat(7).take(LEN), child.stdin.as_mut().unwrap()).unwrap();
    assert!(child.wait().unwrap().success());

    sandbox.remove("s/stdin.00.clrc");
    let mut decode = under(&sandbox, MEMORY, "decode s --out -");
    let mut child = decode
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    assert_eq!(
        hash(child.stdout.take().unwrap()),
        hash(io::repeat(7).take(LEN))
    );
    assert!(child.wait().unwrap().success());
    limited(&sandbox, MEMORY, "repair s").exits(0);
    limited(&sandbox, MEMORY, "verify s").exits(0);
}

fn hash(reader: impl Read) -> blake3::Hash {
    blake3::Hasher::new()
        .update_reader(reader)
        .unwrap()
        .finalize()
}

#[test]
fn the_longest_code_within_1024_open_files() {
    let sandbox = Sandbox::with_file(2_000_000);
    let limits = format!("-n 1024 && ulimit {MEMORY}");
    let run = |line| limited(&sandbox, &limits, line);
    run("encode file --code curve:q=256,A=y^17,B=x^16+x,k=3000 --out s").exits(0);
    let (sound, paths) = (sandbox.snapshot("s"), sandbox.list("s"));
    assert_eq!((paths.len(), &*paths[7]), (4096, "s/file.0007.clrc"));

    sandbox.remove(&paths[7]);
    run("repair s").exits(0).says("blocks of 15 shard files");
    paths[..40].iter().for_each(|path| sandbox.remove(path));
    sandbox.flip(&paths[4000], 300);
    run("verify s").exits(1);
    run("decode s --out decoded").exits(0);
    assert_eq!(
        hash(File::open(sandbox.path("decoded")).unwrap()),
        hash(&*sandbox.read("file"))
    );
    run("repair s --scrub").exits(0);
    assert!(sandbox.snapshot("s") == sound);
}

#[test]
#[cfg(target_os = "linux")]
fn a_progress_bar_shows_on_a_terminal_only() {
    use crate::support::{Run, TOOL};

    let sandbox = Sandbox::with_file(100_000);
    assert_eq!(sandbox.run("encode file --out s").exits(0).stderr(), "");
    for (line, verb) in [
        ("encode file --out t", "encoding ["),
        ("verify s", "verifying ["),
        ("verify s --all", "verifying 1 of 1 ["),
        ("repair s --all", "repairing 1 of 1 ["),
        ("raw repair --code 1+1 file copy", "rebuilding ["),
        ("raw verify --code 1+1 file copy", "verifying ["),
    ] {
        let mut command = std::process::Command::new("script");
        command.args(["-qec", &format!("\"$TOOL\" {line}"), "/dev/null"]);
        command.envs([("TOOL", TOOL), ("TERM", "xterm"), ("SHELL", "/bin/sh")]);
        Run::of(command.current_dir(sandbox.path(".")))
            .exits(0)
            .says(verb);
    }
}

/// The shards are in the page cache each time, so whatever the kernel fetches, the tool made it fetch.
#[test]
#[cfg(target_os = "linux")]
fn checks_read_the_disk() {
    use crate::support::{noise, not_run};

    const LEN: usize = 3_000_000;
    let sandbox = Sandbox::on_disk();
    sandbox.write("file", &noise(LEN, 0));
    let fetched = |command: &str| -> usize {
        let script = format!(
            "cat s/* >/dev/null; {command} >/dev/null && sed -n 's/^read_bytes: //p' /proc/$$/io"
        );
        sandbox.shell(&script).stdout().trim().parse().unwrap_or(0)
    };
    sandbox.run("encode file --out s").exits(0);
    if fetched("sync file && dd if=file iflag=direct bs=1M") < LEN {
        return not_run("the kernel does not count this file system's reads");
    }
    for line in ["verify s", "verify s --all", "repair s --scrub", "repair s"] {
        assert!(
            fetched(&format!("\"$0\" {line}")) >= LEN * 16 / 12,
            "{line}"
        );
    }
    // Pages that are not written yet cannot simply be dropped.
    assert!(fetched("cp -r s copy && \"$0\" verify copy") >= LEN * 16 / 12);
}
