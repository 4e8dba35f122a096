//! Nothing is overwritten unasked, and a run that fails or is killed leaves nothing half done.

use std::fs::File;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use crate::process::{encode_halfway, kill, limited, under};
use crate::support::{Run, Sandbox, TOOL, noise, shard};

const LEN: usize = 2_000_000;
/// With so few descriptors, files in the making have hidden names in place of none.
const FEW_FILES: &str = "-n 64";

#[test]
fn encode_overwrites_only_with_force() {
    let sandbox = Sandbox::encoded(LEN);
    let before = sandbox.snapshot("s");
    sandbox.write("file", b"second version");
    sandbox
        .run("encode file --out s")
        .exits(2)
        .complains("--force");
    assert_eq!(sandbox.snapshot("s"), before);

    sandbox
        .run("encode file --out s --code rs:k=2,m=1 --force")
        .exits(0);
    assert_eq!(sandbox.list("s"), [0, 1, 2].map(shard));
    sandbox.decodes("s");
}

#[test]
fn decode_overwrites_only_with_force_and_only_on_success() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.write("kept", b"precious");
    let before = sandbox.snapshot(".");
    sandbox
        .run("decode s --out kept")
        .exits(2)
        .complains("--force");
    let onto_shard = format!("decode s --out {} --force", shard(0));
    sandbox
        .run(&onto_shard)
        .exits(2)
        .complains("one of the shard files");
    assert_eq!(sandbox.snapshot("."), before);

    (0..5).for_each(|index| sandbox.flip(&shard(index), 150_000));
    sandbox.run("decode s --out kept --force").exits(3);
    assert_eq!(sandbox.read("kept"), b"precious");
    sandbox.flip(&shard(0), 150_000);
    sandbox.flip(&shard(1), 150_000);
    sandbox.run("decode s --out kept --force").exits(0);
    assert!(sandbox.read("kept") == sandbox.read("file"));
}

#[test]
fn repair_keeps_another_file_that_has_a_shards_name() {
    let sandbox = Sandbox::encoded(LEN);
    let lost = sandbox.read(&shard(0));
    sandbox.write(&shard(0), b"precious");
    sandbox.run("repair s").exits(0).says("moved");
    assert!(sandbox.read(&shard(0)) == lost);
    assert_eq!(sandbox.read(&sandbox.list("s")[1]), b"precious");
}

#[test]
fn a_file_that_appears_meanwhile_is_not_overwritten() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("encode - --name file --out s");
    command.stderr(Stdio::piped());
    let child = encode_halfway(command);
    sandbox.write(&shard(9), b"precious");
    Run(child.wait_with_output().unwrap())
        .exits(2)
        .complains(&shard(9));
    assert_eq!(sandbox.list("s"), [shard(9)]);
    assert_eq!(sandbox.read(&shard(9)), b"precious");
}

#[test]
fn a_signal_in_mid_write_leaves_nothing() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        let sandbox = Sandbox::new();
        let child = encode_halfway(under(&sandbox, FEW_FILES, "encode - --out new/s"));
        assert_eq!(sandbox.list("new/s").len(), 16);
        kill(child, signal);
        assert_eq!(sandbox.list("."), [""; 0]);
    }
}

#[test]
fn a_kill_in_mid_write_spares_the_older_set() {
    let sandbox = Sandbox::encoded(LEN);
    let before = sandbox.snapshot("s");
    let line = "encode - --name file --out s --force";
    for command in [sandbox.command(line), under(&sandbox, FEW_FILES, line)] {
        kill(encode_halfway(command), SIGKILL);
        let mut left = sandbox.snapshot("s");
        left.retain(|path, _| !path.starts_with("s/.curvelrc-"));
        assert_eq!(left, before);
        assert_eq!(sandbox.decodes("s").stderr(), "");
    }
    assert!(sandbox.list("s").len() >= 32);
    sandbox.run("encode file --out s --force").exits(0);
    assert_eq!(sandbox.list("s").len(), 16, "the next run clears up");
}

#[test]
fn a_run_spares_the_partial_files_of_another() {
    for limit in ["-n 64", "-n 128", "-n 132"] {
        let sandbox = Sandbox::with_file(1000);
        let mut child = encode_halfway(under(&sandbox, limit, "encode - --out s"));
        sandbox.run("encode file --out s").exits(0);
        assert!(child.wait().unwrap().success(), "{limit}");
        let stream = sandbox.run("decode s --set stdin --out -").exits(0);
        assert!(stream.0.stdout == noise(8 << 20, 1));
    }
}

/// Through a second mount, a run sees the files of the first and not its lock. So it is here, where
/// the files are linked into another folder.
#[test]
fn partial_files_under_a_lock_that_cannot_be_seen_go_only_when_stale() {
    let sandbox = Sandbox::with_file(1000);
    let mut child = encode_halfway(under(&sandbox, FEW_FILES, "encode - --out s"));
    sandbox
        .shell("mkdir mount && ln s/.curvelrc-* mount")
        .exits(0);
    let partial = sandbox.list("mount");
    sandbox.run("encode file --out mount").exits(0);
    assert_eq!(sandbox.list("mount").len(), 32);
    assert!(child.wait().unwrap().success());

    let two_days_ago = SystemTime::now() - Duration::from_secs(48 * 60 * 60);
    for path in &partial {
        File::open(sandbox.path(path))
            .unwrap()
            .set_modified(two_days_ago)
            .unwrap();
    }
    sandbox.write(
        "mount/.curvelrc-0123456789abcdef.partial",
        b"as version 1.0 names them",
    );
    sandbox.run("encode file --out mount --force").exits(0);
    assert_eq!(sandbox.list("mount").len(), 16);
}

#[test]
fn an_empty_stream_never_replaces_a_set_with_content() {
    let sandbox = Sandbox::encoded(5000);
    sandbox.write("empty", b"");
    let before = sandbox.snapshot(".");
    for input in ["-", "- <empty", "- </dev/null", "/dev/stdin"] {
        let script = format!("false | \"$0\" encode {input} --name file --force --out s");
        sandbox.shell(&script).exits(2).complains("is empty");
        assert_eq!(sandbox.snapshot("."), before);
    }
    sandbox
        .run("encode empty --name file --force --out s")
        .exits(0);
    sandbox
        .pipe(b"", "encode - --name file --force --out s")
        .exits(0);
}

/// Linux refuses a path of over 4,096 bytes, so in a deep folder it refuses a long name.
#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_refused_fails_before_any_work() {
    let sandbox = Sandbox::encoded(5000);
    let (deep, name) = (vec!["d".repeat(99); 39].join("/"), "n".repeat(200));
    // The input never ends, so only a run that reads none of it can finish.
    let mut command = sandbox.command(&format!("encode - --name {name} --out {deep}"));
    let mut child = command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _input = child.stdin.take();
    Run(child.wait_with_output().unwrap())
        .exits(2)
        .complains("refuses the name")
        .complains("--name");
    sandbox
        .run(&format!("decode s --out {name}{name}"))
        .exits(2)
        .complains("refuses the name");
    assert_eq!(sandbox.list("."), ["./file", "./s"]);
}

/// A limit on file size makes a write fail part of the way, as a full disk does, and needs no rights.
#[test]
fn a_write_that_fails_leaves_all_as_it_was() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.write("kept", b"precious");
    sandbox.remove(&shard(0));
    sandbox.flip(&shard(1), 5000);
    let before = sandbox.snapshot(".");
    for limit in ["-f 100".into(), format!("-f 100 && ulimit {FEW_FILES}")] {
        for line in [
            "encode file --out new/s",
            "encode file --out s --force",
            "decode s --out decoded",
            "decode s --out kept --force",
            "repair s",
        ] {
            limited(&sandbox, &limit, line)
                .exits(2)
                .complains("File too large");
            assert_eq!(sandbox.snapshot("."), before, "{line}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_device() {
    let sandbox = Sandbox::encoded(LEN);
    for line in ["decode s --out -", "verify s --json"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        Run::of(sandbox.command(line).stdout(full))
            .exits(2)
            .complains("No space left");
    }
}

#[test]
#[ignore = "mounts a small file system, which needs Linux's user namespaces"]
fn a_full_file_system() {
    let sandbox = Sandbox::encoded(LEN);
    let script = r#"mkdir small && mount -t tmpfs -o size=1m none small || exit
        "$0" encode file --out small/s; echo $?
        "$0" decode s --out small/decoded; echo $?
        ls -A small"#;
    let mut command = Command::new("unshare");
    command.args(["-Urm", "sh", "-c", script, TOOL]);
    let run = Run::of(command.current_dir(sandbox.path("."))).exits(0);
    assert_eq!(run.stdout(), "2\n2\n");
    assert_eq!(run.stderr().matches("No space left").count(), 2);
}

#[test]
fn a_closed_pipe_fails_only_a_decode_into_it() {
    let sandbox = Sandbox::encoded(LEN);
    sandbox.remove(&shard(0));
    for (line, status) in [
        ("decode s --out -", 2),
        ("verify s", 1),
        ("repair s", 0),
        ("verify s --json", 0),
        ("encode file --out t", 0),
        ("verify t", 0),
    ] {
        let mut reader = Command::new("true").stdin(Stdio::piped()).spawn().unwrap();
        let pipe = reader.stdin.take().unwrap();
        reader.wait().unwrap();
        let run = Run::of(sandbox.command(line).stdout(pipe)).exits(status);
        assert!(!run.stderr().contains("panicked"), "{line}");
    }
}
