//! The tool's safety rests on who may do what, so this holds its source to that.

use std::fs;
use std::path::Path;

/// Each source file of the tool, by its path below `src/bin/curvelrc`.
fn sources(below: &Path) -> Vec<(String, String)> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/bin/curvelrc");
    let paths = top
        .join(below)
        .read_dir()
        .unwrap()
        .map(|entry| below.join(entry.unwrap().file_name()));
    let read = |path: &Path| {
        vec![(
            path.display().to_string(),
            fs::read_to_string(top.join(path)).unwrap(),
        )]
    };
    paths
        .flat_map(|path| {
            if top.join(&path).is_dir() {
                sources(&path)
            } else {
                read(&path)
            }
        })
        .collect()
}

#[test]
fn each_layer_keeps_to_its_job() {
    let rules: [(&[&str], &[&str]); 7] = [
        (
            &["crate::cli", "clap::", "serde_json", "os().print("],
            &["cli/", "main.rs"],
        ),
        (&["crate::ops"], &["cli/", "ops/"]),
        (&["crate::fs"], &["cli/", "ops/", "fs/"]),
        (&["crate::sys"], &["cli/", "ops/", "fs/"]),
        (
            &[
                "std::fs",
                "rustix",
                "SystemTime::now",
                "println!",
                "io::stdout",
                "io::stderr",
            ],
            // Without Unix there is no `sys`, and `main` says so.
            &["sys/", "main.rs"],
        ),
        (
            &[
                ".exists()",
                ".is_dir()",
                ".metadata()",
                ".symlink_metadata()",
                ".read_dir()",
                ".canonicalize()",
            ],
            &["sys/"],
        ),
        (
            &["os().rename(", "os().remove_file("],
            &["fs/transaction.rs"],
        ),
    ];
    let sources = sources(Path::new(""));
    assert!(sources.len() > 50);
    for (path, text) in sources {
        let text: String = text.split_whitespace().collect();
        for (words, _) in rules
            .iter()
            .filter(|(_, places)| !places.iter().any(|place| path.starts_with(place)))
        {
            assert_eq!(
                words.iter().find(|word| text.contains(*word)),
                None,
                "in {path}"
            );
        }
    }
}
