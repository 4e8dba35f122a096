//! One history: a machine, a few files, and a series of mishaps and commands, all from one seed.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use clap::Parser;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::disks::{Disks, Inode, Quirks};
use super::machine::{Call, Effect, Fault, Machine};
use super::rules::{Snapshot, Step, Verdict};
use super::view::{Hash, Layout};
use crate::cli::Tool;

pub const OUTPUT_DISK: usize = 1;
pub const FIRST_SHARD_DISK: usize = 2;
const STEPS: usize = 8;
const HOUR: u64 = 3_600_000_000_000;

/// The files besides `n`. Some disks cannot keep the pairs apart.
const FILES: [&[&str]; 7] = [
    &[],
    &["x/y/z"],
    &["x/b", "x/y/z"],
    &["M", "m"],
    &["Dev/notes", "dev/notes"],
    &["\u{e9}/f", "e\u{301}/f"],
    &[".curvelrc-0123456789abcdef.partial"],
];

static LAYOUTS: LazyLock<[Layout; 5]> = LazyLock::new(|| {
    [
        Layout::new("rs:k=2,m=2", 2, 1),
        Layout::new("rs:k=2,m=1", 3, 1),
        Layout::new("rs:k=3,m=1", 4, 1),
        Layout::new("rs:k=2,m=2", 4, 2),
        Layout::new("lrc:k=4,groups=2,global=2", 4, 1),
    ]
});

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Encode,
    Decode,
    Repair,
    Verify,
    List,
}

pub struct Command {
    pub action: Action,
    pub force: bool,
    pub scrub: bool,
    /// Whether it takes the whole tree, or only the file `n`.
    is_recursive: bool,
    /// What an encode is to store.
    pub stores: BTreeMap<String, Hash>,
    line: String,
}

impl Command {
    pub fn covers(&self, file: &str) -> bool {
        self.is_recursive || file == "n"
    }
}

/// How often things have come about, so that a test can tell that the histories reach them.
pub type Counts = BTreeMap<String, usize>;

pub struct History {
    rng: StdRng,
    machine: Arc<Machine>,
    layout: &'static Layout,
    /// The paths of the sources. `other` is stored as `n` too.
    sources: Vec<String>,
    /// A disk, and its root as it once was.
    image: Option<(usize, Inode)>,
    pub log: String,
}

impl History {
    pub fn new(seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let layout = LAYOUTS.choose(&mut rng).unwrap();
        let local = Quirks {
            has_exchange: true,
            has_no_replace: true,
            has_unnamed_files: true,
            lists_kinds: true,
            ..Quirks::default()
        };
        let kinds = [
            ("ext4", local),
            ("NFS", Quirks::default()),
            (
                "SMB",
                Quirks {
                    is_smb: true,
                    ignores_case: true,
                    has_no_replace: true,
                    ..Quirks::default()
                },
            ),
            (
                "APFS",
                Quirks {
                    ignores_case: true,
                    normalises: true,
                    has_unnamed_files: false,
                    ..local
                },
            ),
        ];
        let (mut fs, mut log) = (Disks::default(), format!("seed {seed}: {} on", layout.spec));
        fs.add_disk("", local);
        let common = kinds.choose(&mut rng).filter(|_| rng.random_bool(0.5));
        for name in ["out", "d0", "d1", "d2", "d3"]
            .iter()
            .take(1 + layout.disks)
        {
            let (kind, quirks) = common.or(kinds.choose(&mut rng)).unwrap();
            fs.add_disk(name, *quirks);
            write!(log, " {name} ({kind})").unwrap();
        }
        let files = FILES.choose(&mut rng).unwrap().iter().chain(&["n"]);
        let sources = files
            .map(|file| format!("/src/{file}"))
            .chain(["/other".into()])
            .collect();
        let machine = Machine::new(fs, StdRng::from_rng(&mut rng));
        let mut history = Self {
            rng,
            machine,
            layout,
            sources,
            image: None,
            log,
        };
        (0..history.sources.len()).for_each(|source| history.edit(source));
        history.machine.state().fs.sync_all();
        history
    }

    pub fn play(&mut self, counts: &mut Counts) -> Verdict {
        for step in 0..STEPS {
            if step > 0 {
                (0..self.rng.random_range(0..=3)).for_each(|_| self.mishap());
            }
            let mut commands = vec![self.command(step == 0)];
            if self.rng.random_bool(0.2) {
                commands.push(self.command(false));
            }
            self.step(&commands, if step == 0 { 0.15 } else { 0.45 }, counts)?;
        }
        Ok(())
    }

    fn step(&mut self, commands: &[Command], fault_rate: f64, counts: &mut Counts) -> Verdict {
        let mut fault = || {
            self.rng
                .random_bool(fault_rate)
                .then(|| fault(&mut self.rng))
        };
        let runs: Vec<_> = commands
            .iter()
            .map(|command| (parse(&command.line), fault()))
            .collect();
        let obstacles = self.obstruct();
        let before = Snapshot::of(&self.machine.state().fs, self.layout);
        let ended = self.machine.execute(&runs);
        let after = Snapshot::of(&self.machine.state().fs, self.layout);
        for &inode in &obstacles {
            let node = &mut self.machine.state().fs.nodes[inode];
            (node.times_open, node.mode) = (0, node.mode | if node.is_folder { 0o100 } else { 0 });
        }
        for ((command, run), (_, fault)) in commands.iter().zip(&ended).zip(&runs) {
            let fault = fault.filter(|_| run.met.is_some());
            write!(
                self.log,
                "\n$ {}\n{}=> {:?} {fault:?}",
                command.line, run.output, run.status
            )
            .unwrap();
            let verb = command.line.split(' ').next().unwrap();
            let end = run
                .status
                .map_or("stopped".into(), |status| status.to_string());
            let waits = run
                .output
                .contains("waiting for another run")
                .then(|| "waited".into());
            for what in [format!("{verb} {end}")]
                .into_iter()
                .chain(waits)
                .chain(fault.map(|fault| format!("{:?}", fault.effect)))
            {
                *counts.entry(what).or_default() += 1;
            }
        }
        self.log += if commands.len() > 1 {
            "\n(those two ran at once)"
        } else {
            ""
        };
        let is_undisturbed =
            obstacles.is_empty() && matches!(&ended[..], [run] if run.met.is_none());
        Step {
            before: &before,
            after: &after,
            commands,
            runs: &ended,
            is_undisturbed,
        }
        .check()
    }

    fn command(&mut self, is_first: bool) -> Command {
        use Action::*;
        let rng = &mut self.rng;
        let action = if is_first {
            Encode
        } else {
            *[
                Encode, Encode, Encode, Repair, Repair, Decode, Decode, Verify, List,
            ]
            .choose(rng)
            .unwrap()
        };
        let is_recursive = is_first || action == List || rng.random_bool(0.7);
        let force = matches!(action, Encode | Decode | Repair)
            && rng.random_bool(if action == Decode { 0.8 } else { 0.35 });
        let scrub = action == Repair && rng.random_bool(0.6);
        let folders = |option: &str| {
            (0..self.layout.disks)
                .map(|disk| format!(" {option}/d{disk}/s"))
                .collect::<String>()
        };
        let (paths, scope) = (
            folders(""),
            if is_recursive {
                "--recursive"
            } else {
                "--set n"
            },
        );
        let mut stores = BTreeMap::new();
        let mut line = match action {
            Encode => {
                let source = if is_recursive {
                    "/src"
                } else {
                    ["/src/n", "/other"].choose(rng).unwrap()
                };
                let fs = &self.machine.state().fs;
                for path in self
                    .sources
                    .iter()
                    .filter(|path| Path::new(path).starts_with(source))
                {
                    let hash = blake3::hash(&fs.nodes[fs.find(path.as_ref()).unwrap()].bytes);
                    stores.insert(
                        path.strip_prefix("/src/").unwrap_or("n").into(),
                        hash.into(),
                    );
                }
                let scope = if is_recursive { scope } else { "--name n" };
                let update = if rng.random_bool(if force { 0.3 } else { 0.9 }) {
                    " --update"
                } else {
                    ""
                };
                format!(
                    "encode {source} {scope} --code {}{}{update}",
                    self.layout.spec,
                    folders("--out ")
                )
            }
            Decode => format!(
                "decode {scope}{paths} --out /out{}",
                if is_recursive { "" } else { "/n" }
            ),
            Repair => format!(
                "repair {scope}{paths}{}",
                if scrub { " --scrub" } else { "" }
            ),
            Verify => format!("verify {scope}{paths}"),
            List => format!("list {scope}{paths}"),
        };
        line += if force { " --force" } else { "" };
        Command {
            action,
            force,
            scrub,
            is_recursive,
            stores,
            line,
        }
    }

    /// Gives a source new content.
    fn edit(&mut self, source: usize) {
        let path = Path::new(&self.sources[source]);
        let mut bytes = vec![
            0;
            *[0, 1, 40, 40, 300, 300, 700, 700, 1500, 1500, 2500]
                .choose(&mut self.rng)
                .unwrap()
        ];
        self.rng.fill(&mut bytes[..]);
        write!(self.log, "\n{} gets {} bytes", path.display(), bytes.len()).unwrap();
        let mut state = self.machine.state();
        state.clock += 1000;
        let (now, fs) = (state.clock, &mut state.fs);
        for above in path.ancestors().collect::<Vec<_>>().into_iter().rev() {
            let _ = fs.create(above, above != path, 0o755);
        }
        let inode = fs.find(path).unwrap();
        (fs.nodes[inode].bytes, fs.nodes[inode].modified) = (bytes.into(), now.into());
        fs.sync(inode);
    }

    /// Something that happens between two commands.
    fn mishap(&mut self) {
        let kind = self.rng.random_range(0..20);
        if kind < 7 {
            let source = self.rng.random_range(0..self.sources.len());
            return self.edit(source);
        }
        let (rng, mut state) = (&mut self.rng, self.machine.state());
        let state = &mut *state;
        let (fs, number) = (&mut state.fs, rng.random_range(0..self.layout.disks));
        let disk = FIRST_SHARD_DISK + number;
        let file = fs.files(fs.disks[disk].root, false).choose(rng).cloned();
        if kind >= 10 {
            fs.sync_all();
        }
        let what = match (kind, file) {
            (7 | 8, _) => {
                let jump = *[HOUR, 48 * HOUR].choose(rng).unwrap();
                state.clock = if rng.random_bool(0.7) {
                    state.clock - jump
                } else {
                    state.clock + jump
                };
                format!("the clock jumps to {}", state.clock / HOUR)
            }
            (9..=11, Some((path, inode))) if !fs.nodes[inode].bytes.is_empty() => {
                let (node, is_cut) = (&mut fs.nodes[inode], kind == 11 && rng.random_bool(0.5));
                let at = rng.random_range(0..node.bytes.len());
                for bytes in [&mut node.bytes, &mut node.synced_bytes].map(Arc::make_mut) {
                    bytes
                        .iter_mut()
                        .skip(at)
                        .take(8)
                        .for_each(|byte| *byte ^= 0x55);
                    bytes.truncate(if is_cut { at } else { usize::MAX });
                }
                format!(
                    "d{number}/{path} {} at byte {at}",
                    if is_cut { "is cut" } else { "rots" }
                )
            }
            (12, Some((path, _))) if fs.disks[disk].is_mounted => {
                fs.remove(format!("/d{number}/{path}").as_ref(), false)
                    .unwrap();
                fs.sync_all();
                format!("d{number}/{path} is deleted")
            }
            (13, _) => {
                fs.disks[disk].root = fs.add_node(disk, true, 0o755);
                format!("d{number} dies, and a new disk takes its place")
            }
            (14 | 15, _) => {
                fs.disks[disk].is_mounted = false;
                format!("d{number} is unmounted")
            }
            (16 | 17, _) => {
                fs.disks.iter_mut().for_each(|disk| disk.is_mounted = true);
                "all disks are mounted".into()
            }
            (18 | 19, _) => match self.image.take() {
                Some((disk, root)) => {
                    fs.disks[disk].root = root;
                    format!("d{} is put back as in its image", disk - FIRST_SHARD_DISK)
                }
                None => {
                    self.image = Some((disk, fs.copy(fs.disks[disk].root)));
                    format!("an image of d{number} is taken")
                }
            },
            _ => return,
        };
        write!(self.log, "\n{what}").unwrap();
    }

    /// For one step, another program has a file open, or a subfolder cannot be searched.
    fn obstruct(&mut self) -> Vec<Inode> {
        let (rng, fs) = (&mut self.rng, &mut self.machine.state().fs);
        match rng.random_range(0..30) {
            0 => {
                let disk = rng.random_range(OUTPUT_DISK..fs.disks.len());
                let held = fs.files(fs.disks[disk].root, false).choose(rng).cloned();
                held.iter().for_each(|(path, _)| {
                    write!(self.log, "\nanother program opens {path}").unwrap()
                });
                held.map(|(_, inode)| inode)
                    .into_iter()
                    .inspect(|&inode| fs.nodes[inode].times_open += 1)
                    .collect()
            }
            1 => {
                let paths = (0..rng.random_range(1..=2 * self.layout.disks))
                    .map(|disk| format!("/d{disk}/s/x"));
                let folders: Vec<_> = paths
                    .filter_map(|path| fs.find(path.as_ref()).ok())
                    .collect();
                write!(
                    self.log,
                    "\nx cannot be searched on {} disks",
                    folders.len()
                )
                .unwrap();
                folders
                    .iter()
                    .for_each(|&inode| fs.nodes[inode].mode &= !0o100);
                folders
            }
            _ => Vec::new(),
        }
    }
}

fn fault(rng: &mut StdRng) -> Fault {
    use Effect::*;
    // Each kind of call, with about the most that a run makes of it.
    let calls = [
        (Call::Stat, 600),
        (Call::List, 100),
        (Call::Open, 200),
        (Call::Read, 400),
        (Call::Write, 100),
        (Call::Sync, 40),
        (Call::Lock, 20),
        (Call::Rename, 16),
        (Call::Rename, 48),
        (Call::Remove, 60),
    ];
    let (call, most) = *calls.choose(rng).unwrap();
    let effect = *[
        Kill, Kill, PowerCut, PowerCut, Signal, Error, Error, LostAnswer, DiskFails, DiskFills,
    ]
    .choose(rng)
    .unwrap();
    let bound = rng.random_range(1..=most);
    Fault {
        call,
        after: rng.random_range(0..bound),
        effect,
    }
}

/// The same few lines come again and again, and parsing one takes longer than running it.
fn parse(line: &str) -> Arc<Tool> {
    thread_local! {
        static PARSED: RefCell<BTreeMap<String, Arc<Tool>>> = RefCell::default();
    }
    let words = ["curvelrc", "--threads", "1"]
        .into_iter()
        .chain(line.split(' '));
    PARSED.with_borrow_mut(|parsed| {
        parsed
            .entry(line.into())
            .or_insert_with(|| Tool::try_parse_from(words).unwrap().into())
            .clone()
    })
}
