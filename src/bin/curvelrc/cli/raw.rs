//! `curvelrc raw`.

use std::fmt::Display;
use std::path::PathBuf;

use curvelrc::Code;
use serde_json::{Value, json};

use super::json;
use super::print::{say, warn};
use crate::fs::raw_files::RawFiles;
use crate::model::failure::Result;
use crate::model::raw::damage::Ranges;
use crate::model::words::{count, shard_list, size};
use crate::ops::raw::{identify, repair, verify};

/// Work on another system's shard files, which have no headers
#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the spec of the code whose parity these files are
    Identify {
        /// How many of the files hold data
        #[arg(long, value_name = "K")]
        data: usize,
        #[command(flatten)]
        common: Common,
    },
    /// Check the parity, and name the files that are missing or corrupt
    Verify {
        /// The code, as `raw identify` prints it
        #[arg(long, value_name = "SPEC")]
        code: String,
        /// Drop the files from the page cache first, to see what the disks hold
        #[arg(long)]
        from_disk: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Make the files that are missing or empty. No other file is changed
    Repair {
        /// The code, as `raw identify` prints it. With groups=G and G more names, it adds local parities
        #[arg(long, value_name = "SPEC")]
        code: String,
        /// Skip the check of the files that exist, and read only those that the repair needs
        #[arg(long)]
        no_check: bool,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
pub struct Common {
    /// The file of each shard, in order, the data first. One that is empty or does not exist is a lost shard
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(command: &Command) -> Result {
    let mut object = json!({});
    let (common, success, outcome) = match command {
        Command::Identify { data, common } => {
            (common, "identified", common.identify(*data, &mut object))
        }
        Command::Verify {
            code,
            from_disk,
            common,
        } => (
            common,
            "sound",
            common.verify(code, *from_disk, &mut object),
        ),
        Command::Repair {
            code,
            no_check,
            common,
        } => (
            common,
            "repaired",
            common.repair(code, *no_check, &mut object),
        ),
    };
    if common.json {
        json::print(object, success, &outcome)?;
    }
    outcome
}

impl Common {
    /// Prints a line, unless standard output is kept for JSON.
    fn say(&self, line: impl Display) -> Result {
        if self.json { Ok(()) } else { say(line) }
    }

    fn open(&self, spec: &str, object: &mut Value) -> Result<(Code, RawFiles<'_>)> {
        let code = Code::new(spec)?;
        let files = RawFiles::for_code(&self.files, &code)?;
        *object = json!({"spec": code.spec(), "length": files.len, "missing": files.missing});
        Ok((code, files))
    }

    fn file_to_json(&self, shard: usize) -> Value {
        json::with_name(
            json!({"index": shard}),
            "path",
            self.files[shard].as_os_str(),
        )
    }

    fn identify(&self, data: usize, object: &mut Value) -> Result {
        *object = json!({"spec": null, "fitting": []});
        let report = identify::run(&self.files, data)?;
        object["fitting"] = json!(report.fitting);
        let spec = report.spec?;
        object["spec"] = json!(spec);
        self.say(spec)
    }

    fn verify(&self, spec: &str, from_disk: bool, object: &mut Value) -> Result {
        let (code, files) = self.open(spec, object)?;
        let verify::Report {
            damage,
            unchecked,
            outcome,
        } = verify::run(&code, &files, from_disk)?;
        let to_json = |ranges: &Ranges| -> Value {
            ranges
                .bounds()
                .map(|(first, last)| json!({"first": first, "last": last}))
                .collect()
        };
        let corrupt = damage.corrupt.iter().map(|(&shard, ranges)| {
            let mut file = self.file_to_json(shard);
            file["ranges"] = to_json(ranges);
            file
        });
        object["damaged"] = damage.corrupt.keys().copied().collect();
        object["corrupt"] = corrupt.collect();
        object["lost"] = to_json(&damage.lost);
        object["unchecked"] = json!(unchecked);

        let name = |shard: usize| format!("shard {shard}, {}", self.files[shard].display());
        for &shard in &files.missing {
            self.say(format_args!("missing: {}", name(shard)))?;
        }
        for (&shard, ranges) in &damage.corrupt {
            self.say(format_args!("corrupt: {}: {ranges}", name(shard)))?;
        }
        if !damage.lost.is_empty() {
            self.say(format_args!("beyond repair: {}", damage.lost))?;
        }
        if !unchecked.is_empty() {
            warn(format_args!(
                "no check is left for {}, so nothing vouches for those bytes",
                shard_list(&unchecked)
            ));
        }
        outcome?;
        self.say(format_args!(
            "sound: the parity of {}, each of {}",
            count(code.shards(), "file"),
            size(files.len)
        ))
    }

    fn repair(&self, spec: &str, no_check: bool, object: &mut Value) -> Result {
        let (code, files) = self.open(spec, object)?;
        object["rebuilt"] = json!([]);
        let repair::Report {
            rebuilt,
            read,
            checks,
            unchecked,
            outcome,
        } = repair::run(&code, &files, !no_check)?;
        object["rebuilt"] = rebuilt
            .iter()
            .map(|&shard| self.file_to_json(shard))
            .collect();
        object["read"] = json!(read);
        object["checks"] = json!(checks);
        object["unchecked"] = json!(unchecked);
        for &shard in &rebuilt {
            self.say(format_args!(
                "rebuilt shard {shard}: {}",
                self.files[shard].display()
            ))?;
        }
        if files.missing.is_empty() {
            self.say("nothing to repair: no file is missing")?;
        }
        let passed = match checks {
            0 => String::new(),
            _ => format!(
                ", which pass the {} left among them",
                count(checks, "check")
            ),
        };
        self.say(format_args!("read {}{passed}", count(read.len(), "file")))?;
        if !rebuilt.is_empty() && !unchecked.is_empty() {
            let why = match no_check {
                true => "the check was skipped".into(),
                false => format!("no check is left for {}", shard_list(&unchecked)),
            };
            warn(format_args!(
                "nothing vouches for the result, since {why}: a wrong code, a wrong order or a corrupt \
                 file gives wrong bytes"
            ));
        }
        outcome
    }
}
