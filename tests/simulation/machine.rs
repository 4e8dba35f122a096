//! The operating system that the tool sees. It counts calls, makes one of them go wrong, and lets
//! runs interleave.
//!
//! Each run has a thread, and only one of them goes at a time. The seed decides which, so a history
//! is the same whenever it is played.

use std::cell::RefCell;
use std::io::{self, ErrorKind, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{Rng, RngCore};

use super::disks::{Disks, Inode, Result};
use crate::cli::Tool;
use crate::sys::{self, Errno, File, Listing, Metadata, Open, OpenFile, Rename, Stream, System};

const UMASK: u32 = 0o022;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Stat,
    List,
    Open,
    Read,
    Write,
    Sync,
    Lock,
    Rename,
    Remove,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    Kill,
    PowerCut,
    Signal,
    Error,
    /// The call takes effect, and its answer is lost on the network.
    LostAnswer,
    /// Every later call on that disk fails too.
    DiskFails,
    DiskFills,
}

/// What happens at a call of one kind, after so many others of that kind.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub call: Call,
    pub after: usize,
    pub effect: Effect,
}

#[derive(Default)]
pub struct Run {
    fault: Option<Fault>,
    /// The effect, once it has come about, and on which disk.
    pub met: Option<(Effect, usize)>,
    catches_signals: bool,
    is_dead: bool,
    has_ended: bool,
    /// None if it was killed.
    pub status: Option<u8>,
    pub output: String,
}

pub struct State {
    pub fs: Disks,
    pub rng: StdRng,
    pub clock: u64,
    pub runs: Vec<Run>,
    boots: usize,
    going: usize,
    switch_rate: f64,
    files_opened: u64,
}

pub struct Machine {
    state: Mutex<State>,
    switched: Condvar,
}

thread_local! {
    /// The machine that this thread's run is on, and the number of the run.
    static CURRENT: RefCell<Option<(Arc<Machine>, usize)>> = const { RefCell::new(None) };
}

impl Machine {
    pub fn new(fs: Disks, rng: StdRng) -> Arc<Self> {
        let clock = 1_800_000_000_000_000_000;
        let state = State {
            fs,
            rng,
            clock,
            runs: Vec::new(),
            boots: 0,
            going: 0,
            switch_rate: 0.0,
            files_opened: 0,
        };
        Arc::new(Self {
            state: Mutex::new(state),
            switched: Condvar::new(),
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Runs one command, or two at once.
    pub fn execute(self: &Arc<Self>, commands: &[(Arc<Tool>, Option<Fault>)]) -> Vec<Run> {
        let mut state = self.state();
        state.runs = commands
            .iter()
            .map(|&(_, fault)| Run {
                fault,
                ..Run::default()
            })
            .collect();
        (state.going, state.switch_rate) = (0, [0.004, 0.02, 0.1][state.rng.random_range(0..3)]);
        drop(state);
        let run = |number: usize| {
            sys::replace(&Simulated);
            CURRENT.set(Some((self.clone(), number)));
            drop(
                self.switched
                    .wait_while(self.state(), |state| state.going != number),
            );
            let status = commands[number].0.run();
            let mut state = self.state();
            let run = &mut state.runs[number];
            let was_stopped = run.is_dead || matches!(run.met, Some((Effect::Signal, _)));
            (run.has_ended, run.status) = (true, (!was_stopped).then_some(status));
            state.going = 1 - number;
            self.switched.notify_all();
        };
        std::thread::scope(|scope| {
            if commands.len() > 1 {
                scope.spawn(|| run(1));
            }
            run(0);
        });
        std::mem::take(&mut self.state().runs)
    }
}

/// Gives `work` the state and the number of the run. With `switch`, the other run may go first.
fn with<T>(
    switch: impl FnOnce(&mut State) -> bool,
    work: impl FnOnce(&mut State, usize) -> T,
) -> T {
    CURRENT.with_borrow(|current| {
        let (machine, run) = current
            .as_ref()
            .expect("the tool starts no thread with --threads 1");
        let mut state = machine.state();
        if state
            .runs
            .get(1 - run)
            .is_some_and(|other| !other.has_ended)
            && switch(&mut state)
        {
            state.going = 1 - run;
            machine.switched.notify_all();
            state = machine
                .switched
                .wait_while(state, |state| state.going != *run)
                .unwrap();
        }
        work(&mut state, *run)
    })
}

fn peek<T>(work: impl FnOnce(&mut State, usize) -> T) -> T {
    with(|_| false, work)
}

/// A call that can go wrong. A run that is dead goes on to its end, and all its calls fail.
fn call<T>(
    call: Call,
    disk: impl Fn(&Disks) -> usize,
    work: impl FnOnce(&mut State) -> Result<T>,
) -> io::Result<T> {
    // Runs meet mostly around their locks and renames, so they switch more often there.
    let weight = if matches!(call, Call::Rename | Call::Lock | Call::Remove) {
        5.0
    } else {
        1.0
    };
    let switch = |state: &mut State| state.rng.random_bool(weight * state.switch_rate);
    Ok(with(switch, |state, number| {
        state.clock += 1000;
        let run = &mut state.runs[number];
        let mut due = None;
        if let Some(fault) = run
            .fault
            .as_mut()
            .filter(|fault| fault.call == call && !run.is_dead)
        {
            match fault.after {
                0 => due = run.fault.take().map(|fault| fault.effect),
                _ => fault.after -= 1,
            }
        }
        run.met = run.met.or(due.map(|effect| (effect, disk(&state.fs))));
        run.is_dead |=
            due == Some(Effect::Kill) || (due == Some(Effect::Signal) && !run.catches_signals);
        if due == Some(Effect::PowerCut) {
            state.runs.iter_mut().for_each(|run| run.is_dead = true);
            state.fs.cut_power(&mut state.rng);
            state.boots += 1;
        }
        let run = &state.runs[number];
        let suffers = |effect| {
            run.met
                .is_some_and(|met| met.0 == effect && met.1 == disk(&state.fs))
        };
        match due {
            _ if run.is_dead || suffers(Effect::DiskFails) => Err(Errno::IO),
            _ if call == Call::Write && suffers(Effect::DiskFills) => Err(Errno::NOSPC),
            Some(Effect::Error) => Err(Errno::IO),
            Some(Effect::LostAnswer) => work(state).and(Err(Errno::IO)),
            _ => work(state),
        }
    })?)
}

fn at<T>(kind: Call, path: &Path, work: impl FnOnce(&mut State) -> Result<T>) -> io::Result<T> {
    call(kind, |fs| fs.disk_of(path), work)
}

struct Simulated;

impl System for Simulated {
    fn stat(&self, path: &Path) -> io::Result<Metadata> {
        at(Call::Stat, path, |state| {
            Ok(state.fs.stat(state.fs.find(path)?))
        })
    }

    fn lstat(&self, path: &Path) -> io::Result<Metadata> {
        self.stat(path)
    }

    /// The names come in two halves, so that a listing can miss a file that is renamed meanwhile.
    fn list(&self, path: &Path) -> io::Result<Listing> {
        let (folder, disk) = at(Call::List, path, |state| {
            let folder = state.fs.find(path)?;
            let node = &state.fs.nodes[folder];
            if node.is_folder {
                Ok((folder, node.disk))
            } else {
                Err(Errno::NOTDIR)
            }
        })?;
        let half = move |half: usize| {
            let names = call(
                Call::List,
                |_| disk,
                |State { fs, .. }| {
                    let kind = |inode| fs.quirks(folder).lists_kinds.then(|| fs.stat(inode).kind);
                    let names = fs.nodes[folder].names.iter();
                    let own = names.filter(|(name, _)| {
                        name.as_encoded_bytes().iter().fold(0, |a, b| a ^ b) as usize % 2 == half
                    });
                    Ok(own
                        .map(|(name, &inode)| Ok((name.clone(), kind(inode))))
                        .collect())
                },
            );
            names.unwrap_or_else(|error| vec![Err(error)])
        };
        Ok(Box::new((0..2).flat_map(half)))
    }

    fn read_link(&self, path: &Path) -> io::Result<PathBuf> {
        self.stat(path).and(Err(Errno::INVAL.into()))
    }

    fn real_path(&self, path: &Path) -> io::Result<PathBuf> {
        self.stat(path)
            .map(|_| Path::new("/").join(path).components().collect())
    }

    fn acl(&self, path: &Path) -> io::Result<Option<Vec<u8>>> {
        self.stat(path).map(|_| None)
    }

    fn open(&self, path: &Path, how: Open) -> io::Result<File> {
        let is_new = matches!(how, Open::Create(_) | Open::Unnamed(_));
        let mut opened = None;
        let outcome = at(
            if is_new { Call::Write } else { Call::Open },
            path,
            |state| {
                let fs = &mut state.fs;
                let inode = match how {
                    Open::Create(mode) => fs.create(path, false, mode & !UMASK)?,
                    Open::Unnamed(_) if !fs.quirks(fs.find(path)?).has_unnamed_files => {
                        return Err(Errno::NOTSUP);
                    }
                    Open::Unnamed(mode) => fs.add_node(fs.disk_of(path), false, mode & !UMASK),
                    _ => fs.find(path)?,
                };
                let node = &mut fs.nodes[inode];
                node.times_open += 1;
                node.modified = if is_new {
                    state.clock.into()
                } else {
                    node.modified
                };
                state.files_opened += 1;
                opened = Some(Opened {
                    inode,
                    disk: node.disk,
                    id: state.files_opened,
                    position: 0.into(),
                });
                Ok(())
            },
        );
        outcome.map(|()| Box::new(opened.unwrap()) as File)
    }

    fn make_folder(&self, path: &Path, mode: u32) -> io::Result<()> {
        at(Call::Write, path, |state| {
            state.fs.create(path, true, mode & !UMASK).map(drop)
        })
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        at(Call::Remove, path, |state| state.fs.remove(path, true))
    }

    fn remove_file(&self, path: &Path) -> io::Result<()> {
        at(Call::Remove, path, |state| state.fs.remove(path, false))
    }

    fn rename(&self, from: &Path, to: &Path, how: Rename) -> io::Result<()> {
        let renamed = at(Call::Rename, from, |state| state.fs.rename(from, to, how));
        renamed.map_err(|error| {
            if sys::is_unsupported(&error) {
                ErrorKind::Unsupported.into()
            } else {
                error
            }
        })
    }

    fn now(&self) -> u64 {
        peek(|state, _| state.clock)
    }

    fn sleep(&self, pause: Duration) {
        with(|_| true, |state, _| state.clock += pause.as_nanos() as u64);
    }

    fn random(&self, bytes: &mut [u8]) -> io::Result<()> {
        peek(|state, _| state.rng.fill_bytes(bytes));
        Ok(())
    }

    fn umask(&self) -> u32 {
        UMASK
    }

    fn kernel_id(&self) -> String {
        peek(|state, _| state.boots.to_string())
    }

    fn allow_open_files(&self, wanted: u64) -> u64 {
        wanted
    }

    fn stream(&self, _: Stream) -> io::Result<File> {
        Err(Errno::BADF.into())
    }

    fn print(&self, _: Stream, text: &str) -> io::Result<()> {
        peek(|state, run| {
            let run = &mut state.runs[run];
            run.output += if run.is_dead { "" } else { text };
        });
        Ok(())
    }

    fn shows_progress(&self) -> bool {
        false
    }

    fn catch_signals(&self) {
        peek(|state, run| state.runs[run].catches_signals = true);
    }

    fn caught_signal(&self) -> Option<i32> {
        peek(|state, run| {
            let run = &state.runs[run];
            (run.is_dead || matches!(run.met, Some((Effect::Signal, _)))).then_some(2)
        })
    }
}

struct Opened {
    inode: Inode,
    disk: usize,
    id: u64,
    position: AtomicU64,
}

impl Opened {
    fn call<T>(&self, kind: Call, work: impl FnOnce(&mut State) -> Result<T>) -> io::Result<T> {
        call(kind, |_| self.disk, work)
    }

    fn change(&self, change: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        self.call(Call::Write, |state| {
            let node = &mut state.fs.nodes[self.inode];
            change(Arc::make_mut(&mut node.bytes));
            node.modified = state.clock.into();
            Ok(())
        })
    }

    fn read_some(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.call(Call::Read, |state| {
            let rest = state.fs.nodes[self.inode]
                .bytes
                .get(offset as usize..)
                .unwrap_or_default();
            let len = rest.len().min(buffer.len());
            buffer[..len].copy_from_slice(&rest[..len]);
            Ok(len)
        })
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        peek(|state, _| {
            state.fs.nodes[self.inode].times_open -= 1;
            state.fs.nodes[self.inode].locks.remove(&self.id);
        });
    }
}

impl OpenFile for Opened {
    fn stat(&self) -> io::Result<Metadata> {
        self.call(Call::Stat, |state| Ok(state.fs.stat(self.inode)))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if self.read_some(offset, buffer)? == buffer.len() {
            Ok(())
        } else {
            Err(ErrorKind::UnexpectedEof.into())
        }
    }

    fn write_at(&self, offset: u64, new: &[u8]) -> io::Result<()> {
        self.change(|bytes| {
            bytes.resize(bytes.len().max(offset as usize + new.len()), 0);
            bytes[offset as usize..][..new.len()].copy_from_slice(new);
        })
    }

    fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.read_some(self.position.load(Relaxed), buffer)?;
        self.position.fetch_add(len as u64, Relaxed);
        Ok(len)
    }

    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        self.write_at(self.position.fetch_add(bytes.len() as u64, Relaxed), bytes)
    }

    fn seek(&self, to: SeekFrom) -> io::Result<u64> {
        match to {
            SeekFrom::Start(offset) => self.position.store(offset, Relaxed),
            _ => assert_eq!(to, SeekFrom::Current(0)),
        }
        Ok(self.position.load(Relaxed))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.change(|bytes| bytes.resize(len as usize, 0))
    }

    fn sync(&self) -> io::Result<()> {
        self.call(Call::Sync, |state| {
            state.fs.sync(self.inode);
            Ok(())
        })
    }

    fn flush(&self) {}

    fn drop_cached(&self) {}

    fn try_lock(&self, exclusive: bool) -> io::Result<()> {
        self.call(Call::Lock, |state| {
            let is_smb = state.fs.quirks(self.inode).is_smb;
            let locks = &mut state.fs.nodes[self.inode].locks;
            // As with `flock`, a change of kind first gives up the lock that is held.
            locks.remove(&self.id);
            if locks.values().any(|&is_alone| is_alone || exclusive) {
                return Err(if is_smb {
                    Errno::ACCESS
                } else {
                    Errno::WOULDBLOCK
                });
            }
            locks.insert(self.id, exclusive);
            Ok(())
        })
    }

    fn link(&self, path: &Path) -> io::Result<()> {
        self.call(Call::Write, |state| state.fs.link(self.inode, path))
    }

    fn acl(&self) -> io::Result<Option<Vec<u8>>> {
        self.stat().map(|_| None)
    }

    fn set_acl(&self, _: Option<&[u8]>) -> io::Result<()> {
        self.stat().map(drop)
    }

    fn set_owner(&self, _: Option<u32>, _: u32) -> io::Result<()> {
        self.stat().map(drop)
    }

    fn set_mode(&self, mode: u32) -> io::Result<()> {
        self.call(Call::Stat, |state| {
            state.fs.nodes[self.inode].mode = mode;
            Ok(())
        })
    }
}
