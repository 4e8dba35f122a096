//! Two runs on one set. One is stopped at each of its steps in turn, while the other runs.

use libc::c_long;

use crate::layout::block_offset;
use crate::support::{Run, Sandbox, noise, shard};
use crate::trace::{Rival, Traced};

/// The calls by which a run finds, opens, locks or changes names. Each begins a step.
pub const STEPS: &[c_long] = &[
    libc::SYS_getdents64,
    libc::SYS_openat,
    libc::SYS_flock,
    libc::SYS_linkat,
    libc::SYS_renameat2,
    libc::SYS_unlinkat,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_open,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_rename,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_unlink,
];

const ENCODE: &str = "encode one --name f --code 2+2 --out a --out b --force";
/// It names the folders in the other order, and writes other names.
const ENCODE_AGAIN: &str = "encode two --name f --code 3+3 --out b --out a --force";
const REPAIR: &str = "repair a b --scrub";
const REPAIR_ALL: &str = "repair b a --all --force";
const READERS: [&str; 3] = ["list a b", "verify a b --all", "decode a b --out -"];

/// The set "f" of the file `old`, in `a` and `b`, with one shard missing and one damaged.
struct Scene {
    sandbox: Sandbox,
    shards: Vec<(String, Vec<u8>)>,
}

impl Scene {
    fn new() -> Self {
        let sandbox = Sandbox::in_memory();
        for (seed, name) in (1..).zip(["old", "one", "two"]) {
            sandbox.write(name, &noise(1000, seed));
        }
        sandbox.run(&ENCODE.replace("one", "old")).exits(0);
        sandbox.remove("a/f.00.clrc");
        sandbox.flip("b/f.01.clrc", 300);
        let paths = [sandbox.list("a"), sandbox.list("b")].concat();
        let shards = paths
            .into_iter()
            .map(|path| (path.clone(), sandbox.read(&path)));
        Self {
            shards: shards.collect(),
            sandbox,
        }
    }

    /// Starts afresh, and gives the command stopped before this step, if it has so many.
    fn stop(&self, line: &str, step: usize) -> Option<Traced> {
        self.sandbox.remove("a");
        self.sandbox.remove("b");
        for (path, bytes) in &self.shards {
            self.sandbox.write(path, bytes);
        }
        let mut traced = Traced::start(self.sandbox.command(line));
        if traced.stop_before(STEPS, step) {
            return Some(traced);
        }
        assert!(step > 10, "{line} has only {step} steps");
        traced.finish();
        None
    }

    /// No command may report a loss or give wrong bytes, and `encode` may not fail at all.
    #[track_caller]
    fn check_run(&self, line: &str, run: Run, context: &str) {
        let said = run.stderr();
        let is_right = match run.0.status.code().unwrap() {
            0 if line.starts_with("decode") => ["old", "one", "two"]
                .iter()
                .any(|name| self.sandbox.read(name) == run.0.stdout),
            0 => true,
            1 => line.starts_with("verify"),
            2 => !line.starts_with("encode") && said.contains("during this"),
            _ => false,
        };
        assert!(is_right, "{context}: {line}: {}: {said}", run.0.status);
    }

    /// The folders hold a sound set of one of these files, and nothing else.
    #[track_caller]
    fn check_holds(&self, files: &[&str], context: &str) {
        let report = self.sandbox.run("verify a b --json").json();
        let is_stored =
            |name: &&str| report["blake3"] == *blake3::hash(&self.sandbox.read(name)).to_hex();
        assert!(
            report["status"] == "sound" && files.iter().any(is_stored),
            "{context}: {report}"
        );
        let names = [self.sandbox.list("a"), self.sandbox.list("b")].concat();
        assert_eq!(
            names.len(),
            report["files"].as_array().unwrap().len(),
            "{context}: {names:?}"
        );
    }
}

/// Stops `first` at each step, runs `second` as far as it can go, and lets both finish.
/// Gives the number of times that `second` had to wait.
fn interleave(first: &str, second: &str, survivors: &[&str]) -> usize {
    let scene = Scene::new();
    let mut waits = 0;
    for (step, stopped) in (0..).map_while(|step| Some((step, scene.stop(first, step)?))) {
        let context = format!("`{second}` at step {step} of `{first}`");
        let rival = Rival::start(scene.sandbox.command(second));
        waits += usize::from(rival.waits());
        scene.check_run(first, stopped.finish(), &context);
        scene.check_run(second, rival.finish(), &context);
        scene.check_holds(survivors, &context);
    }
    waits
}

#[test]
fn encode_stopped_beside_encode() {
    assert!(interleave(ENCODE, ENCODE_AGAIN, &["one", "two"]) > 0);
}

#[test]
fn encode_stopped_beside_repair() {
    assert!(interleave(ENCODE, REPAIR_ALL, &["one"]) > 0);
}

#[test]
fn repair_stopped_beside_encode() {
    assert!(interleave(REPAIR, ENCODE, &["one"]) > 0);
}

#[test]
fn repair_stopped_beside_repair() {
    assert!(interleave(REPAIR_ALL, REPAIR, &["old"]) > 0);
}

#[test]
fn a_reader_stopped_beside_a_writer_holds_up_nobody() {
    for reader in READERS {
        assert_eq!(interleave(reader, ENCODE, &["one"]), 0);
        assert_eq!(interleave(reader, REPAIR, &["old"]), 0);
    }
}

/// The readers run beside the stopped command, and again once that has been killed.
#[test]
fn readers_and_the_next_writer_get_past_a_stopped_or_killed_run() {
    let scene = Scene::new();
    for first in [ENCODE, REPAIR, READERS[1]] {
        for (step, stopped) in (0..).map_while(|step| Some((step, scene.stop(first, step)?))) {
            let context = format!("step {step} of `{first}`");
            for reader in READERS {
                scene.check_run(reader, scene.sandbox.run(reader), &context);
            }
            stopped.kill();
            let report = scene.sandbox.run("verify a b --all --json").json_lines();
            let is_whole = |set: &serde_json::Value| set["lost_bytes"] == 0;
            assert!(report.iter().any(is_whole), "{context}: {report:?}");
            let next = Rival::start(scene.sandbox.command(ENCODE_AGAIN));
            assert!(!next.waits(), "{context}");
            next.finish().exits(0);
            scene.check_holds(&["two"], &context);
        }
    }
}

/// Gives the command stopped once it has opened all shard files and read a part of them.
fn amid_reading(sandbox: &Sandbox, line: &str) -> Traced {
    let mut traced = Traced::start(sandbox.command(line));
    assert!(traced.stop_before(&[libc::SYS_pread64], 130));
    traced
}

#[test]
fn a_run_whose_set_is_replaced_says_so_and_writes_nothing() {
    for line in ["repair s --scrub", "verify s", "decode s --out decoded"] {
        let sandbox = Sandbox::encoded(3_000_000);
        for index in 0..6 {
            sandbox.flip(
                &shard(index),
                block_offset(&sandbox.read(&shard(index)), index),
            );
        }
        let stopped = amid_reading(&sandbox, line);
        sandbox.write("file", &noise(100_000, 1));
        sandbox.run("encode file --out s --force").exits(0);
        let replaced = sandbox.snapshot(".");
        stopped.finish().exits(2).complains("was replaced");
        assert_eq!(sandbox.snapshot("."), replaced, "{line}");
    }
}

#[test]
fn a_file_that_was_not_examined_is_not_replaced_even_by_force() {
    for (line, path) in [
        ("encode file --out s --force", shard(0)),
        ("encode file --out s --force", shard(1)),
        ("repair s --force", shard(0)),
        ("repair s --force", shard(1)),
        ("decode s --out new --force", "new".into()),
        ("decode s --out file --force", "file".into()),
    ] {
        let sandbox = Sandbox::encoded(5000);
        sandbox.remove(&shard(0));
        sandbox.flip(&shard(1), 10);
        let mut stopped = Traced::start(sandbox.command(line));
        assert!(stopped.stop_before(&[libc::SYS_fsync], 0));
        sandbox.write("precious", b"precious");
        sandbox.rename("precious", &path);
        stopped.finish().exits(2).complains("during this");
        assert_eq!(sandbox.read(&path), b"precious", "{line}");
    }
}

#[test]
fn a_slow_encode_does_not_put_an_outdated_file_over_a_newer_one() {
    let sandbox = Sandbox::encoded(5000);
    let line = "encode file --out s --force";
    let mut slow = Traced::start(sandbox.command(line));
    assert!(slow.stop_before(&[libc::SYS_pwrite64], 0));
    sandbox.write("next", b"newer");
    sandbox.rename("next", "file");
    sandbox.run(line).exits(0);
    slow.finish()
        .exits(2)
        .complains("another run has stored it");
    sandbox.decodes("s");
}

#[test]
fn a_set_can_be_decoded_into_the_encode_that_replaces_it() {
    let sandbox = Sandbox::encoded(500_000);
    let script = r#"("$0" decode s --out - || echo failed) | "$0" encode - --name file --code 4+2 --out s --force"#;
    sandbox.shell(script).exits(0);
    assert_eq!(sandbox.list("s").len(), 6);
    sandbox.decodes("s");
}
