//! The model's decisions, on files that exist only as paths and headers.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;

use super::catalogue::{Builder, Catalogue};
use super::folders::{Folder, Folders};
use super::format::{Header, Name, SetInfo};
use super::ignored::Flaw;
use super::older::{OldFile, Older};
use super::scheme::Scheme;
use super::versions::{headerless, is_leftover, may_delete, winner_over};
use super::{names, placement};

const SPEC: &str = "lrc:k=12,groups=2,global=2";
const ASIDE: &str = ".0a1b2c3d.replaced";

/// The version of "f" with this date, on four folders.
fn version(created: u8) -> SetInfo {
    SetInfo {
        created: created.into(),
        id: [created; 16],
        length: 1000,
        hash: [created; 32],
        block_len: 256,
        shards: 16,
        data_shards: 12,
        granule: 1,
        folders: 4,
        spec: SPEC.into(),
        name: Name::new(OsStr::new("f")),
    }
}

fn folder_of(index: usize) -> usize {
    placement::deal(&Scheme::of(SPEC).unwrap().code, 4)[index]
}

fn path_of(index: usize, ending: &str) -> String {
    format!("{}/f.{index:02}.clrc{ending}", folder_of(index))
}

/// Takes for each version its date, its shards and what their names end in.
fn store(versions: &[(u8, Vec<usize>, &str)]) -> Builder {
    let mut builder = Builder::default();
    for folder in 0..4 {
        let id = builder.folders.add(Folder {
            path: folder.to_string().into(),
            ..Folder::default()
        });
        builder.folders.given.push(id);
    }
    for (created, shards, ending) in versions {
        for &index in shards {
            let header = Header {
                set: version(*created),
                index,
            };
            builder.add_shard(
                path_of(index, ending).into(),
                folder_of(index) as u32,
                header,
            );
        }
    }
    builder
}

fn shards(range: Range<usize>) -> Vec<usize> {
    range.collect()
}

fn in_folders(folders: Range<usize>) -> Vec<usize> {
    (0..16)
        .filter(|&index| folders.contains(&folder_of(index)))
        .collect()
}

/// For each version, oldest first: the date of the one that wins over it, and whether it is a leftover.
fn verdicts(catalogue: &Catalogue) -> Vec<(Option<u64>, bool)> {
    let verdict = |set| {
        (
            winner_over(catalogue, set).map(|winner| winner.created),
            is_leftover(catalogue, set),
        )
    };
    catalogue.sets.iter().map(verdict).collect()
}

#[test]
fn at_each_rename_of_an_update_the_newest_version_that_decodes_wins() {
    let code = &Scheme::of(SPEC).unwrap().code;
    for published in 1..=16 {
        let catalogue = store(&[(1, shards(0..16), ASIDE), (2, shards(0..published), "")]).finish();
        let lost = shards(published..16);
        let expected = match code.is_recoverable(&lost, &lost).unwrap() {
            true => [(Some(2), true), (None, false)],
            false => [(None, false), (Some(1), true)],
        };
        assert_eq!(verdicts(&catalogue), expected, "{published}");
    }
}

#[test]
fn the_planner_decides_and_not_a_count_of_files() {
    let catalogue = store(&[(1, shards(0..16), ASIDE), (2, shards(4..16), "")]).finish();
    assert_eq!(verdicts(&catalogue), [(None, false), (Some(1), true)]);
}

#[test]
fn a_newer_version_that_was_once_complete_is_a_loss_and_no_leftover() {
    let catalogue = store(&[(1, in_folders(0..3), ""), (2, in_folders(3..4), "")]).finish();
    assert_eq!(verdicts(&catalogue), [(None, false), (Some(1), false)]);
    let index = in_folders(3..4)[0];
    assert!(!may_delete(
        &catalogue,
        path_of(index, "").as_ref(),
        &version(2)
    ));
}

#[test]
fn an_older_version_may_go_unless_a_file_of_its_name_cannot_be_read() {
    let versions = [(1, in_folders(3..4), ""), (2, in_folders(0..3), "")];
    let path = path_of(in_folders(3..4)[0], "");
    assert!(may_delete(
        &store(&versions).finish(),
        path.as_ref(),
        &version(1)
    ));
    let mut builder = store(&versions);
    builder.add_stray("0/f.16.clrc".into(), 0, Flaw::Unreadable("denied".into()));
    let catalogue = builder.finish();
    assert!(!may_delete(&catalogue, path.as_ref(), &version(1)));
    assert_eq!(catalogue.unexamined().count(), 1);
}

#[test]
fn two_files_without_headers_are_a_lost_set_and_one_is_not() {
    for (files, sets) in [(1, 0), (2, 1)] {
        let mut builder = store(&[]);
        for index in 0..files {
            builder.add_stray(
                path_of(index, "").into(),
                0,
                Flaw::Header(super::format::Refusal::Foreign),
            );
        }
        assert_eq!(headerless(&builder.finish()).count(), sets);
    }
}

fn older(created: u8, shards: &[usize], ending: &str) -> Older {
    let mut older = Older::default();
    for &index in shards {
        let (set, path) = (version(created), path_of(index, ending).into());
        older.add(OldFile {
            path,
            folder: folder_of(index),
            len: set.file_len(),
            is_link: false,
            header: Ok(Header { set, index }),
        });
    }
    older
}

#[test]
fn a_new_version_is_dated_after_the_others_whatever_the_clock_says() {
    for ending in ["", ASIDE, ".0a1b2c3d.displaced"] {
        assert_eq!(
            [5, 200].map(|now| older(100, &[0], ending).next_date(now)),
            [101, 200]
        );
    }
}

#[test]
fn only_a_folder_that_lacks_all_its_shards_is_a_gap() {
    let gap = |shards: &[usize]| {
        older(1, shards, "")
            .gap(4)
            .map(|gap| (gap.folders, gap.decodes))
    };
    assert_eq!(gap(&in_folders(0..3)), Some((vec![3], true)));
    assert_eq!(gap(&in_folders(1..3)), Some((vec![0, 3], false)));
    assert_eq!(gap(&shards(0..8)), None);
    assert_eq!(gap(&[]), None);
}

#[test]
fn a_set_is_complete_only_with_every_shard_under_its_own_name() {
    let is_complete = |shards: Vec<usize>, ending| {
        older(1, &shards, ending)
            .complete(&version(1).name)
            .is_some()
    };
    assert!(is_complete(shards(0..16), ""));
    assert!(!is_complete(shards(0..15), "") && !is_complete(shards(0..16), ASIDE));
}

#[test]
fn a_lost_folder_gets_the_emptiest_one_unless_there_is_a_tie() {
    let assign = |loads: &[usize]| {
        let mut folders = Folders::default();
        for &shard_files in loads {
            let id = folders.add(Folder {
                shard_files,
                ..Folder::default()
            });
            folders.given.push(id);
        }
        folders.finish();
        folders.assign(2, [(1, 0)].into_iter(), [].into_iter())
    };
    assert_eq!(assign(&[5, 9, 0]), [Some(2), Some(0)]);
    assert_eq!(assign(&[5, 0, 0]), [None, Some(0)]);
}

#[test]
fn a_file_that_is_set_aside_keeps_its_stem_and_shares_its_lock() {
    let path = Path::new("d/a.b.03.clrc");
    for mark in [names::REPLACED, names::DISPLACED, names::MOVED] {
        let aside = names::aside(&names::aside(path, names::REPLACED, [1; 4]), mark, [2; 4]);
        assert_eq!(
            (names::mark(&aside), names::unmarked(&aside)),
            (Some(mark), path)
        );
        assert_eq!(names::stem_of(&aside), Some("a.b"));
        assert_eq!(
            names::lock_file(&aside),
            names::lock_file("d/A.B.00.clrc".as_ref())
        );
    }
    assert_eq!(names::mark("notes.1.replaced".as_ref()), None);
}
