//! The sections that set one speed against a peer's: the main table, long codes and checksums.

use crate::{
    Bench,
    arena::{KIB, MIB, Setting},
    clrc::Code,
    contests::{self, Rebuilder},
    isal::{self, Isa},
    longest,
    race::Speed,
    report::{Outcome, Table},
    shapes::Shape,
};

const SETTINGS: [Setting; 3] = [
    Setting::hot(4 * KIB),
    Setting::hot(32 * KIB),
    Setting::cold(MIB),
];

/// Each shape with its targets in the three settings, for encoding and for repair.
const LRCS: [(Shape, [f64; 3], [f64; 3]); 3] = [
    (Shape::new(12, 2, 2), [1.5, 1.5, 1.4], [3.0, 2.5, 2.0]),
    (Shape::new(48, 4, 3), [2.0, 2.0, 3.5], [4.0, 5.0, 5.0]),
    (Shape::new(96, 4, 5), [2.0, 2.0, 4.0], [4.0, 5.0, 5.0]),
];
const AVX2_TARGETS: [f64; 2] = [1.25; 2];
const XOR_TARGETS: [f64; 3] = [1.0; 3];
const RS_TARGETS: [f64; 3] = [1.0, 1.0, 1.3];
const LONG_TARGET: f64 = 2.0;
const CRC_TARGET: f64 = 0.75;

/// A table of outcomes that is being filled.
struct Section<'a> {
    bench: &'a mut Bench,
    table: Table,
    outcomes: Vec<Outcome>,
}

impl<'a> Section<'a> {
    fn new(bench: &'a mut Bench, title: &str, note: &str) -> Self {
        Self {
            bench,
            table: Table::new(title, note, &Outcome::COLUMNS),
            outcomes: Vec::new(),
        }
    }

    /// Races `work` in one setting, unless the filters leave it out.
    fn cell(
        &mut self,
        work: &str,
        setting: Setting,
        target: f64,
        contest: impl Fn(&mut Bench, Setting) -> Vec<Speed>,
    ) {
        let setting = setting.with(self.bench.options.layout);
        if self.bench.options.selects(&format!("{work} {setting}")) {
            let outcome = Outcome::new(work, setting, &contest(self.bench, setting), target);
            outcome.report(&mut self.table, &mut self.bench.score);
            self.outcomes.push(outcome);
        }
    }

    /// Races `work` in each of `SETTINGS` that has a target.
    fn row(
        &mut self,
        work: &str,
        targets: &[f64],
        contest: impl Fn(&mut Bench, Setting) -> Vec<Speed>,
    ) {
        for (&setting, &target) in SETTINGS.iter().zip(targets) {
            self.cell(work, setting, target, &contest);
        }
    }
}

pub fn main_table(bench: &mut Bench) -> Vec<Outcome> {
    let mut section = Section::new(
        bench,
        "Against ISA-L",
        "One thread. GB/s of data, or for a repair of bytes rebuilt. The ratio is to the faster \
         way of the peer. A cold target also counts as met at 90% of the sweep.",
    );
    for (shape, targets, _) in LRCS {
        let code = Code::new(&shape.spec(), None);
        section.row(&format!("Encode {shape}"), &targets, |bench, setting| {
            contests::encode(bench, &code, Some(1), Isa::Best, setting)
        });
    }
    let has_avx2 = is_x86_feature_detected!("avx2");
    for (shape, ..) in LRCS.iter().filter(|_| has_avx2) {
        let code = Code::new(&shape.spec(), Some(c"avx2"));
        let work = format!("Encode {shape}, both on AVX2");
        section.row(&work, &AVX2_TARGETS, |bench, setting| {
            contests::encode(bench, &code, Some(1), Isa::Avx2, setting)
        });
    }
    for (shape, _, targets) in LRCS {
        let code = Code::new(&shape.spec(), None);
        section.row(&format!("Repair {shape}"), &targets, |bench, setting| {
            contests::rebuild(bench, &code, 1, Rebuilder::ReedSolomon, setting)
        });
    }
    for (shape, ..) in LRCS {
        let code = Code::new(&shape.spec(), None);
        let work = format!("Repair {shape}, against XOR");
        section.row(&work, &XOR_TARGETS, |bench, setting| {
            contests::rebuild(bench, &code, 1, Rebuilder::Xor, setting)
        });
    }
    let code = Code::new("rs:k=12,m=4", None);
    assert!(
        code.parity_rows() == isal::cauchy_rows(code.n, code.k)[code.k..],
        "`rs:` is not ISA-L's code"
    );
    section.row("Encode RS 12+4", &RS_TARGETS, |bench, setting| {
        contests::encode(bench, &code, None, Isa::Best, setting)
    });
    section.row("Decode 4 of RS 12+4", &RS_TARGETS, |bench, setting| {
        contests::rebuild(bench, &code, 4, Rebuilder::ReedSolomon, setting)
    });
    if !has_avx2 {
        println!("\nThis CPU has no AVX2, so the rows on AVX2 are left out.");
    }
    section.outcomes
}

pub fn long_codes(bench: &mut Bench) {
    let mut section = Section::new(
        bench,
        "Long codes",
        "Encoding, in GB/s of data, against the faster peer at the same n and k.",
    );
    for (spec, len) in [
        ("curve:q=64,A=y^3,B=x^8+x,m=50", 48 * KIB),
        (longest::SPEC, 4 * KIB),
    ] {
        let work = format!("`{spec}`");
        section.cell(&work, Setting::hot(len), LONG_TARGET, |bench, setting| {
            contests::encode_long(bench, spec, setting)
        });
    }
}

pub fn checksums(bench: &mut Bench) {
    let mut section = Section::new(
        bench,
        "Checksums on the way",
        "`clrc_encode_crc32c` against `clrc_encode`, in GB/s of data.",
    );
    for (shape, ..) in LRCS {
        let code = Code::new(&shape.spec(), None);
        let work = format!("Encode {shape} with CRC32C");
        section.cell(&work, Setting::cold(MIB), CRC_TARGET, |bench, setting| {
            contests::encode_with_crc(bench, &code, setting)
        });
    }
}
