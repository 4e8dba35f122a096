//! Runs the tool in a temporary folder, and checks what it says.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use rand::rngs::StdRng;
use rand::{RngCore, SeedableRng};
use tempfile::TempDir;

pub const TOOL: &str = env!("CARGO_BIN_EXE_curvelrc");

/// Runs a command that needs no files.
pub fn curvelrc(args: &[&str]) -> Run {
    Run::of(Command::new(TOOL).args(args))
}

/// Random bytes, the same for the same length and seed.
pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    StdRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// The path of a shard of [`Sandbox::encoded`], in a code of up to 100 shards.
pub fn shard(index: usize) -> String {
    format!("s/file.{index:02}.clrc")
}

/// Tells that a test cannot run here, in a way that the test harness does not hide.
pub fn not_run(why: &str) {
    let test = std::thread::current();
    let line = format!("NOT RUN: {}: {why}\n", test.name().unwrap());
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A finished run of the tool.
pub struct Run(pub Output);

impl Run {
    pub fn of(command: &mut Command) -> Self {
        Self(command.output().unwrap())
    }

    pub fn stdout(&self) -> &str {
        str::from_utf8(&self.0.stdout).unwrap()
    }

    pub fn stderr(&self) -> &str {
        str::from_utf8(&self.0.stderr).unwrap()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(self.stdout()).unwrap()
    }

    pub fn json_lines(&self) -> Vec<serde_json::Value> {
        self.stdout()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.stderr());
        self
    }

    /// Standard output has this text in it.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let said = self.stdout();
        assert!(said.contains(text), "no {text:?} in: {said}");
        self
    }

    /// Standard error has this text in it.
    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        let said = self.stderr();
        assert!(said.contains(text), "no {text:?} in: {said}");
        self
    }
}

/// The hash of every file beneath a folder, by path. A folder has an empty one.
pub type Snapshot = BTreeMap<String, String>;

/// A temporary folder, which all paths are relative to.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// In the build folder, which is on a disk even where temporary files are kept in memory.
    #[cfg(target_os = "linux")]
    pub fn on_disk() -> Self {
        Self(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    /// For a test that writes so many files that syncing them to a disk would take long.
    pub fn in_memory() -> Self {
        TempDir::new_in("/dev/shm").map_or_else(|_| Self::new(), Self)
    }

    /// With `len` random bytes in `file`.
    pub fn with_file(len: usize) -> Self {
        let sandbox = Self::new();
        sandbox.write("file", &noise(len, 0));
        sandbox
    }

    /// With `file`, and its shards of the default code in the folder `s`.
    pub fn encoded(len: usize) -> Self {
        let sandbox = Self::with_file(len);
        sandbox.run("encode file --out s").exits(0);
        sandbox
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    /// The tool, with arguments that blanks separate.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(TOOL);
        command.current_dir(&self.0).args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// Runs a shell script as a user whom permissions and limits bind, as they do not bind root.
    /// All in the sandbox becomes that user's, and `$0` is the tool.
    pub fn unprivileged(&self, script: &str) -> Run {
        const NOBODY: u32 = 65534;
        if !rustix::process::geteuid().is_root() {
            return self.shell(script);
        }
        // The build folder may be closed to others, and this one may not allow running programs.
        let open = Self::new();
        open.shell("cp \"$0\" tool && chmod 755 . tool").exits(0);
        self.shell(&format!("chown -hR {NOBODY}:{NOBODY} ."))
            .exits(0);
        let mut command = Command::new("sh");
        command.args(["-c", script]).arg(open.path("tool"));
        Run::of(command.current_dir(&self.0).uid(NOBODY).gid(NOBODY))
    }

    pub fn chmod(&self, path: &str, mode: u32) {
        fs::set_permissions(self.path(path), Permissions::from_mode(mode)).unwrap();
    }

    /// Copies the shard files of a folder of `tests/vectors`.
    pub fn thaw(&self, vectors: &str, to: &str) {
        let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/vectors");
        for entry in all.join(vectors).read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|ending| ending == "clrc") {
                let copy = format!("{to}/{}", path.file_name().unwrap().display());
                self.write(&copy, &fs::read(path).unwrap());
            }
        }
    }

    /// Runs the tool with a pipe for standard input.
    pub fn pipe(&self, input: &[u8], line: &str) -> Run {
        let mut command = self.command(line);
        command.stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        Run(child.wait_with_output().unwrap())
    }

    /// Decodes these paths to a file and to standard output. Both must be equal to `file`.
    #[track_caller]
    pub fn decodes(&self, paths: &str) -> Run {
        let expected = self.read("file");
        let streamed = self.run(&format!("decode {paths} --out -")).exits(0);
        assert!(streamed.0.stdout == expected, "wrong bytes in the stream");
        let run = self.run(&format!("decode {paths} --out decoded")).exits(0);
        assert!(self.read("decoded") == expected, "wrong bytes in the file");
        self.remove("decoded");
        run
    }

    pub fn read(&self, path: &str) -> Vec<u8> {
        fs::read(self.path(path)).unwrap()
    }

    pub fn write(&self, path: &str, bytes: &[u8]) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn remove(&self, path: &str) {
        match self.path(path) {
            folder if folder.is_dir() => fs::remove_dir_all(folder).unwrap(),
            file => fs::remove_file(file).unwrap(),
        }
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::create_dir_all(self.path(to).parent().unwrap()).unwrap();
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Runs a shell script, in which `$0` is the tool.
    pub fn shell(&self, script: &str) -> Run {
        Run::of(
            Command::new("sh")
                .args(["-c", script, TOOL])
                .current_dir(&self.0),
        )
    }

    /// Flips one bit of a file.
    pub fn flip(&self, path: &str, offset: usize) {
        let file = File::options().read(true).write(true).open(self.path(path));
        let (file, mut byte) = (file.unwrap(), [0]);
        file.read_exact_at(&mut byte, offset as u64).unwrap();
        file.write_all_at(&[byte[0] ^ 0x10], offset as u64).unwrap();
    }

    /// The paths in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = self.path(folder).read_dir().unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut paths: Vec<_> = names.map(|name| format!("{folder}/{name}")).collect();
        paths.sort();
        paths
    }

    pub fn snapshot(&self, folder: &str) -> Snapshot {
        let mut snapshot = Snapshot::new();
        for path in self.list(folder) {
            let mut hash = String::new();
            if self.path(&path).is_dir() {
                snapshot.extend(self.snapshot(&path));
            } else {
                hash = blake3::hash(&self.read(&path)).to_string();
            }
            snapshot.insert(path, hash);
        }
        snapshot
    }
}
