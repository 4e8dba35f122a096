//! The four rules of `docs/tool.md`, as checks on the disks before and after a step.

use std::collections::{BTreeMap, BTreeSet};

use super::disks::Disks;
use super::history::{Action, Command, FIRST_SHARD_DISK, OUTPUT_DISK};
use super::machine::{Effect, Run};
use super::view::{Hash, Layout, View};

pub type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($why:tt)*) => {
        if !$holds {
            return Err(format!($($why)*));
        }
    };
}

pub struct Snapshot<'a> {
    /// What a run sees, and what a power cut would be sure to leave of that.
    seen: View<'a>,
    synced: View<'a>,
    /// What it would see with all disks back. Once shards lie under a mount point, nothing tells
    /// that folder from a disk, and no promise is made about this view.
    mounted: Option<View<'a>>,
    /// The files in the output folder.
    restored: BTreeMap<String, Hash>,
    pub has_shards_under_a_mount_point: bool,
}

impl<'a> Snapshot<'a> {
    pub fn of(fs: &Disks, layout: &'a Layout) -> Self {
        let disks = &fs.disks[FIRST_SHARD_DISK..];
        let roots: Vec<_> = disks.iter().map(|disk| disk.root).collect();
        let seen: Vec<_> = disks
            .iter()
            .map(|disk| {
                if disk.is_mounted {
                    disk.root
                } else {
                    disk.mount_point
                }
            })
            .collect();
        let restored = fs.files(fs.disks[OUTPUT_DISK].root, false).into_iter();
        Self {
            seen: View::of(fs, &seen, false, layout),
            synced: View::of(fs, &seen, true, layout),
            mounted: (seen != roots).then(|| View::of(fs, &roots, false, layout)),
            restored: restored
                .map(|(path, inode)| (path, blake3::hash(&fs.nodes[inode].bytes).into()))
                .collect(),
            has_shards_under_a_mount_point: disks
                .iter()
                .any(|disk| !disk.is_mounted && !fs.files(disk.mount_point, false).is_empty()),
        }
    }
}

pub struct Step<'a> {
    pub before: &'a Snapshot<'a>,
    pub after: &'a Snapshot<'a>,
    pub commands: &'a [Command],
    pub runs: &'a [Run],
    /// Whether one command ran alone, and nothing stood in its way.
    pub is_undisturbed: bool,
}

impl Step<'_> {
    pub fn check(&self) -> Verdict {
        self.never_worse(&self.before.seen, &self.after.seen)?;
        if let (Some(before), Some(after)) = (&self.before.mounted, &self.after.mounted)
            && !self.before.has_shards_under_a_mount_point
            && !self.had_power_cut()
            && (self.commands.len() == 1
                || self
                    .commands
                    .iter()
                    .all(|command| command.action != Action::Repair))
        {
            self.never_worse(before, after)
                .map_err(|why| format!("with the disks back, {why}"))?;
        }
        self.restored_files_stay()?;
        self.new_versions_are_newest()?;
        for (command, run) in self.commands.iter().zip(self.runs) {
            require!(!run.output.contains("internal error"), "the tool panicked");
            if run.status == Some(0) {
                self.all_was_done(command, run)?;
            }
        }
        if self.is_undisturbed {
            self.does_what_it_can(&self.commands[0], &self.runs[0])
        } else {
            Ok(())
        }
    }

    fn had_power_cut(&self) -> bool {
        self.runs
            .iter()
            .any(|run| matches!(run.met, Some((Effect::PowerCut, _))))
    }

    /// The contents that the commands were asked to store as this file.
    fn stored_as(&self, file: &str) -> impl Iterator<Item = Hash> {
        let has_content = self
            .before
            .seen
            .versions(file)
            .any(|(_, version)| !version.is_empty);
        let is_meant = move |command: &Command, hash: &Hash| {
            command.force || !has_content || blake3::hash(&[]) != *hash
        };
        self.commands.iter().filter_map(move |command| {
            command
                .stores
                .get(file)
                .copied()
                .filter(|hash| is_meant(command, hash))
        })
    }

    /// Rule 1, and rule 2 for shard files: to delete one too early costs a file or its protection.
    fn never_worse(&self, before: &View, after: &View) -> Verdict {
        for file in before.files.keys() {
            let mut allowed: BTreeSet<_> =
                self.stored_as(file).chain(before.winner(file, 0)).collect();
            let mut tolerance = before.tolerance(file);
            // A run that was killed earlier may have left renames that were never synced.
            if self.had_power_cut() {
                allowed.extend(before.versions(file).map(|(hash, _)| hash));
                allowed.extend(self.before.synced.winner(file, 0));
                tolerance = tolerance.min(self.before.synced.tolerance(file));
            }
            let now = after.tolerance(file);
            require!(
                now >= tolerance,
                "rule 1: {file} survived the loss of {tolerance:?} disks, and now of {now:?}"
            );
            let is_allowed = tolerance.is_none()
                || after
                    .winner(file, 0)
                    .is_some_and(|hash| allowed.contains(&hash));
            require!(
                is_allowed,
                "rule 1: {file} decodes to neither its old nor its new content"
            );
        }
        Ok(())
    }

    /// A decode gives the winner, or what another run stores meanwhile. One that cannot read the
    /// winner may give another version, but not with status 0.
    fn may_restore(&self, file: &str, hash: &Hash) -> bool {
        let is_in_doubt = self.before.seen.with_headerless_shards.contains(file)
            || (!self.is_undisturbed && self.runs.iter().any(|run| run.status != Some(0)));
        self.before.seen.winner(file, 0) == Some(*hash)
            || self.stored_as(file).any(|own| own == *hash)
            || (is_in_doubt && self.before.seen.versions(file).any(|(own, _)| own == hash))
    }

    /// Rule 2 for restored files, and rule 3 for what takes their place.
    fn restored_files_stay(&self) -> Verdict {
        let (before, after) = (&self.before.restored, &self.after.restored);
        let is_scratch = |path: &str| {
            !self.before.seen.files.contains_key(path) && self.stored_as(path).count() == 0
        };
        for (path, hash) in after
            .iter()
            .filter(|(path, hash)| !is_scratch(path) && before.get(*path) != Some(hash))
        {
            require!(
                self.had_power_cut() || self.may_restore(path, hash),
                "rule 3: {path} was restored with the wrong content"
            );
        }
        let is_forced = self
            .commands
            .iter()
            .any(|command| command.action == Action::Decode && command.force);
        for (path, hash) in before
            .iter()
            .filter(|(path, _)| !is_scratch(path) && !self.had_power_cut())
        {
            let is_aside = || {
                after.iter().any(|(other, own)| {
                    own == hash && other.starts_with(path) && other.ends_with(".replaced")
                })
            };
            let is_kept = after.get(path) == Some(hash)
                || (is_forced && (after.contains_key(path) || is_aside()));
            require!(is_kept, "rule 2: the restored file {path} is gone");
        }
        Ok(())
    }

    /// Rule 3, for dates.
    fn new_versions_are_newest(&self) -> Verdict {
        for (file, versions) in self
            .after
            .seen
            .files
            .iter()
            .filter(|_| !self.had_power_cut())
        {
            let dates: BTreeSet<_> = self
                .before
                .seen
                .versions(file)
                .map(|(_, version)| version.created)
                .collect();
            let is_new =
                |hash: &&Hash| self.before.seen.versions(file).all(|(own, _)| own != *hash);
            for hash in versions.keys().filter(is_new) {
                require!(
                    dates.last() < Some(&versions[hash].created),
                    "rule 3: {file} is dated before a version that it replaces"
                );
            }
        }
        Ok(())
    }

    /// Rule 4.
    fn all_was_done(&self, command: &Command, run: &Run) -> Verdict {
        let (before, after) = (&self.before.seen, &self.after.seen);
        let is_alone = self.runs.len() == 1;
        for (file, hash) in &command.stores {
            let mut contents = self.stored_as(file).chain([*hash]);
            require!(
                self.had_power_cut()
                    || contents.any(|hash| self.after.synced.is_complete(file, &hash))
                    || !is_alone,
                "rule 4: {file} is not safely stored"
            );
            let newest = after
                .versions(file)
                .max_by_key(|(_, version)| version.created);
            require!(
                !is_alone || newest.is_some_and(|(own, _)| own == hash),
                "rule 4: {file} is not stored as the newest"
            );
        }
        let decoding = || {
            before
                .files
                .keys()
                .filter_map(|file| Some((file, before.winner(file, 0)?)))
        };
        for (file, winner) in
            decoding().filter(|(file, _)| command.covers(file) && !self.had_power_cut())
        {
            let is_named = || run.output.contains(&format!("\"{file}\""));
            let is_done = match command.action {
                Action::Encode => true,
                Action::List => is_named(),
                Action::Verify => is_named() && (!is_alone || before.is_sound(file, &winner)),
                Action::Decode => {
                    is_named()
                        && (!is_alone
                            || self
                                .after
                                .restored
                                .get(file)
                                .is_some_and(|hash| self.may_restore(file, hash)))
                }
                Action::Repair if command.scrub => {
                    is_named() || self.after.synced.is_sound(file, &winner) || !is_alone
                }
                Action::Repair => !is_alone || after.is_complete(file, &winner),
            };
            let is_mended = !(command.scrub && is_alone) || after.is_sound(file, &winner);
            require!(
                is_done && is_mended,
                "rule 4: status 0, and the work on {file} was not done"
            );
        }
        Ok(())
    }

    /// Refusing everything would keep the four rules, so a run that nothing disturbs must get on.
    fn does_what_it_can(&self, command: &Command, run: &Run) -> Verdict {
        let before = &self.before.seen;
        let has_excuse = ["cannot keep the two apart", "cannot tell where"]
            .iter()
            .any(|text| run.output.contains(text));
        // Where case is ignored, mending one of these two moves files of the other aside.
        let is_contested =
            |file: &str| file.eq_ignore_ascii_case("m") && run.output.contains("try again");
        for file in before
            .files
            .keys()
            .filter(|file| command.covers(file) && !has_excuse && !is_contested(file))
        {
            let Some(winner) = before.winner(file, 0) else {
                continue;
            };
            let is_done = match command.action {
                Action::Decode if command.force => self
                    .after
                    .restored
                    .get(file)
                    .is_some_and(|hash| self.may_restore(file, hash)),
                Action::Repair if command.scrub => self.after.seen.is_sound(file, &winner),
                _ => true,
            };
            require!(
                is_done,
                "rule 3: {file} decodes, and the run has not used it"
            );
        }
        Ok(())
    }
}
