//! The tool does what it can with few threads, few descriptors, or folders that take no writes.

use std::fs;
use std::iter;
use std::process::Command;
use std::time::Instant;

use crate::process::{encode_halfway, kill, limited};
use crate::support::{Run, Sandbox, Snapshot, TOOL, noise};
use crate::trace::Traced;

const EIGHT: &str = "d/0 d/1 d/2 d/3 d/4 d/5 d/6 d/7";

/// On eight folders, of which `d/3` is now empty. Gives what that held.
fn with_an_empty_folder(sandbox: &Sandbox) -> Snapshot {
    sandbox.write("file", &noise(600_000, 0));
    let outs = EIGHT.replace("d/", "--out d/");
    sandbox.run(&format!("encode file {outs}")).exits(0);
    let lost = sandbox.snapshot("d/3");
    lost.keys().for_each(|path| sandbox.remove(path));
    lost
}

#[test]
fn a_read_only_folder_is_read_and_keeps_no_other_from_being_filled() {
    for all in ["--all", ""] {
        let sandbox = Sandbox::new();
        let lost = with_an_empty_folder(&sandbox);
        sandbox.flip(&sandbox.list("d/2")[0], 5000);
        sandbox.chmod("d/2", 0o555);
        let run = |line: &str| sandbox.unprivileged(&format!("\"$0\" {line} {EIGHT}"));
        run(&format!("repair {all}"))
            .exits(2)
            .complains("d/2/")
            .complains("Permission denied");
        assert_eq!(sandbox.snapshot("d/3"), lost);
        run("verify")
            .exits(1)
            .complains("0 shards missing, 1 damaged");
        run("decode --out decoded").exits(0);
        sandbox.chmod("d/2", 0o755);
    }
}

#[test]
#[ignore = "mounts a small file system, which needs Linux's user namespaces"]
fn a_full_disk_keeps_no_other_from_being_filled() {
    let sandbox = Sandbox::new();
    let lost = with_an_empty_folder(&sandbox);
    let script = format!(
        r#"mount -t tmpfs -o size=16k none d/2 || exit; "$0" repair --all {EIGHT}; echo $?; ls -A d/2"#
    );
    let mut command = Command::new("unshare");
    command.args(["-Urm", "sh", "-c", &script, TOOL]);
    let run = Run::of(command.current_dir(sandbox.path(".")))
        .complains("d/2/")
        .complains("No space left");
    assert!(run.stdout().ends_with("\n2\n"), "{}", run.stdout());
    assert_eq!(sandbox.snapshot("d/3"), lost);
}

#[test]
fn every_command_works_with_the_threads_that_it_can_get() {
    let sandbox = Sandbox::with_file(2_000_000);
    for most in [1, 2, 4] {
        let script = format!(
            r#"tool() {{ prlimit --nproc={most} "$0" "$@"; }}
            tool encode file --out s --force && rm s/file.00.clrc && tool list s &&
            tool decode s --out decoded --force && tool repair s --scrub && tool verify s"#
        );
        sandbox.unprivileged(&script).exits(0);
        assert!(sandbox.read("decoded") == sandbox.read("file"));
    }
}

#[test]
fn the_option_sets_the_threads_and_a_signal_still_clears_up() {
    let sandbox = Sandbox::new();
    for expected in [1, 3] {
        let line = format!("encode - --out new/s --threads {expected}");
        let child = encode_halfway(sandbox.command(&line));
        let threads = || {
            fs::read_dir(format!("/proc/{}/task", child.id()))
                .unwrap()
                .count()
        };
        // The first of them can read all the input so far before the last has been started.
        let started = Instant::now();
        while threads() < expected && started.elapsed().as_secs() < 60 {
            std::thread::yield_now();
        }
        assert_eq!(threads(), expected);
        kill(child, libc::SIGTERM);
        assert_eq!(sandbox.list("."), [""; 0]);
    }
    sandbox
        .run("verify s --threads 0")
        .exits(2)
        .complains("--threads");
}

#[test]
fn running_out_of_descriptors_is_an_error_and_never_a_loss() {
    let sandbox = Sandbox::in_memory();
    sandbox.write("file", &noise(5000, 0));
    let encode = "encode file --code 2+2 --out a --out b --force";
    let mut successes = 0;
    for most in 4..20 {
        sandbox.run(encode).exits(0);
        sandbox.remove("a/file.00.clrc");
        for line in [
            "decode a b --out copy --force",
            "repair a b",
            encode,
            "list a b",
        ] {
            let run = limited(&sandbox, &format!("-n {most}"), line);
            if run.0.status.success() {
                successes += 1;
            } else {
                run.exits(2).complains("Too many open files");
            }
        }
        sandbox.decodes("a b");
    }
    assert!((20..64).contains(&successes), "{successes}");
}

/// System calls stand in for time, since their count does not vary from run to run.
#[test]
fn work_grows_in_line_with_the_folders() {
    for has_one_name in [false, true] {
        let sandbox = Sandbox::in_memory();
        for folder in 0..100 {
            let name = if has_one_name { 0 } else { folder };
            let line = format!("encode - --code 1+1 --name {name} --out {folder}");
            sandbox.pipe(&noise(100, folder), &line).exits(0);
        }
        let cost = |command: &str, folders: usize| {
            let paths: String = (0..folders).map(|folder| format!(" {folder}")).collect();
            let mut traced = Traced::start(sandbox.command(&format!("{command} --all{paths}")));
            let calls = iter::from_fn(|| traced.next_call()).count();
            let run = traced.finish().exits(0).says(&format!("{folders} sound"));
            assert_eq!(run.stderr(), "");
            calls
        };
        for command in ["verify", "repair"] {
            assert!(cost(command, 100) < 6 * cost(command, 20), "{command}");
        }
    }
}
