//! Races curvelrc, through its C ABI, against ISA-L and reed-solomon-simd on x86-64 Linux, and
//! prints Markdown tables. Run it with `make bench`, which builds the library first.

mod arena;
mod calls;
mod chart;
mod clrc;
mod contests;
mod costs;
mod isal;
mod longest;
mod race;
mod report;
mod shapes;
mod table;
mod threads;
mod write;

use arena::{Arena, Layout};
use lexopt::prelude::*;
use race::Pace;
use std::{env, error::Error, fs, path::PathBuf, process::ExitCode};

const USAGE: &str = "\
Usage: make bench ARGS='[SECTION...] [OPTION...]'

Sections (all of them when none is named):
  table     encode, repair and decode against ISA-L
  write     encoding and repairing with CRC32C, and objects, against ISA-L
  calls     small writes, scrubs and every other call on shards, against ISA-L
  small     the small codes that most stores run, encoding and decoding
  matrices  other libraries' Reed-Solomon matrices against ISA-L
  shapes    many lrc: shapes, lengths and layouts against ISA-L
  long      wide and long codes against ISA-L and reed-solomon-simd
  decode    decoding many losses, against the same two
  longest   making codes of 4,096 shards, their memory, and planning with them
  costs     making a code, making a plan, the cache of plans
  layouts   what aligned shards are worth
  threads   two threads on one code
  growth    ten times the shard length

Options:
  --quick          fewer and shorter samples; only `table` unless sections are named
  --only WORDS     in the sections up to decode, keep the rows whose label has all these
                   words, as in --only encode,48+4+3,cold; give it again to keep more rows
  --layout NAME    paged (the default), spaced, packed or unaligned
  --shape SHAPE    race this in `shapes` in place of the usual list, as in 12+2+2, or
                   12+2x2+2 for two local parities a group; may be repeated
  --len BYTES      race this length in `shapes`, hot and cold; may be repeated
  --svg FILE       draw the ratios of `table`

CURVELRC_BACKEND chooses curvelrc's back end. A missed target is reported, and is no failure; a
contender that gives wrong bytes is one.
";

const SECTIONS: [&str; 13] = [
    "table", "write", "calls", "small", "matrices", "shapes", "long", "decode", "longest", "costs",
    "layouts", "threads", "growth",
];

/// What the command line asks for.
#[derive(Default)]
struct Options {
    sections: Vec<String>,
    quick: bool,
    filters: Vec<String>,
    layout: Layout,
    shapes: Vec<shapes::Shape>,
    lens: Vec<usize>,
    svg: Option<PathBuf>,
}

impl Options {
    /// Reads the command line; `None` when it asks for help.
    fn parse() -> Result<Option<Self>, lexopt::Error> {
        let mut options = Self::default();
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("quick") => options.quick = true,
                Long("only") => options.filters.push(parser.value()?.string()?),
                Long("layout") => options.layout = parser.value()?.parse()?,
                Long("shape") => options.shapes.push(parser.value()?.parse()?),
                Long("len") => options.lens.push(parser.value()?.parse()?),
                Long("svg") => options.svg = Some(parser.value()?.into()),
                Long("help") | Short('h') => return Ok(None),
                Value(name) if SECTIONS.iter().any(|section| name == *section) => {
                    options.sections.push(name.string()?);
                }
                _ => return Err(argument.unexpected()),
            }
        }
        if options.sections.is_empty() {
            let count = if options.quick { 1 } else { SECTIONS.len() };
            options.sections = SECTIONS[..count].iter().map(|&s| s.into()).collect();
        }
        if options.svg.is_some() && !options.sections.iter().any(|name| name == "table") {
            return Err("--svg draws the section `table`, which is not among those named".into());
        }
        Ok(Some(options))
    }

    /// Whether the row with this label is to be raced.
    fn selects(&self, label: &str) -> bool {
        let label = label.to_lowercase();
        let words: Vec<&str> = label.split([' ', ',', '`']).collect();
        let matches = |filter: &String| {
            let filter = filter.to_lowercase();
            filter.split([' ', ',']).all(|word| words.contains(&word))
        };
        self.filters.is_empty() || self.filters.iter().any(matches)
    }
}

/// What every section works with.
struct Bench {
    options: Options,
    arena: Arena,
    pace: Pace,
    score: report::Score,
}

fn run(options: Options) -> Result<(), Box<dyn Error>> {
    let pace = if options.quick {
        Pace::QUICK
    } else {
        Pace::FULL
    };
    let mut bench = Bench {
        options,
        arena: Arena::new(),
        pace,
        score: report::Score::default(),
    };
    report::preamble(pace);
    for section in bench.options.sections.clone() {
        match section.as_str() {
            "table" => {
                let rows = table::main_table(&mut bench);
                if let Some(path) = &bench.options.svg {
                    fs::write(path, chart::draw(&rows, &report::cpu_name()))
                        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
                }
            }
            "small" => table::small_codes(&mut bench),
            "matrices" => table::matrices(&mut bench),
            "shapes" => shapes::sweep(&mut bench),
            "decode" => table::many_losses(&mut bench),
            "long" => table::long_codes(&mut bench),
            "longest" => longest::costs(&mut bench),
            "write" => write::write_path(&mut bench),
            "calls" => calls::other_calls(&mut bench),
            "costs" => costs::small_costs(&mut bench),
            "layouts" => costs::layouts(&mut bench),
            "threads" => threads::two_threads(&mut bench),
            "growth" => costs::growth(&mut bench),
            _ => unreachable!("the parser admits only SECTIONS"),
        }
    }
    // The layouts have no targets, so alone they leave nothing to count.
    if bench.options.sections == ["layouts"] {
        return Ok(());
    }
    bench.score.print()
}

fn main() -> ExitCode {
    let arguments = env::args_os().map(|argument| argument.to_string_lossy().into_owned());
    if let [_, probe, spec, lost] = &arguments.collect::<Vec<_>>()[..]
        && probe == longest::MEMORY_PROBE
    {
        longest::print_peak_memory(spec, lost.parse().expect("the race gives a count"));
        return ExitCode::SUCCESS;
    }
    let outcome = match Options::parse() {
        Ok(Some(options)) => run(options),
        Ok(None) => {
            print!("{USAGE}");
            Ok(())
        }
        Err(error) => Err(format!("{error}\n\n{USAGE}").into()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("race: {error}");
            ExitCode::from(2)
        }
    }
}
