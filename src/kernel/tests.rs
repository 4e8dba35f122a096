//! Every back end, through the real dispatch, against a symbol-by-symbol reading of the circuit.

mod choices;
mod crc;
mod memory;

use std::collections::BTreeSet;
use std::io::Write;

use rand::prelude::*;

use super::place::Step;
use super::schedule::Work;
use super::*;
use crate::circuit::evaluate::evaluate;
use crate::circuit::rewrite::samples::{self, Sample};
use crate::circuit::{Circuit, Model, Row, Signature};
use crate::field::Field;

/// The outputs of a circuit of matrices, for these inputs and old outputs.
fn interpret(circuit: &Circuit, field: &Field, buffers: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let (len, bits) = (buffers[0].len(), field.bits().unwrap());
    let mut outputs = vec![vec![0; len]; circuit.outputs];
    for first in (0..8 * len).step_by(bits) {
        let bit = |bytes: &[u8], at: usize| u16::from(bytes[at / 8] >> (at % 8) & 1);
        let symbol = |bytes: &Vec<u8>| (0..bits).map(|b| bit(bytes, first + b) << b).sum();
        let symbols: Vec<u16> = buffers.iter().map(symbol).collect();
        for (output, symbol) in outputs.iter_mut().zip(evaluate(circuit, field, &symbols)) {
            for at in first..first + bits {
                output[at / 8] |= ((symbol >> (at - first) & 1) as u8) << (at % 8);
            }
        }
    }
    outputs
}

/// Random buffers, and what they are after `circuit`. Long ones repeat a chunk of a prime count
/// of symbols, which no tile divides, so that the slow reading need not go through them all.
fn example(circuit: &Circuit, field: &Field, len: usize, rng: &mut SmallRng) -> [Vec<Vec<u8>>; 2] {
    let period = len.min(331 * granule(field.bits().unwrap()));
    let random = |_| (&mut *rng).random_iter().take(period).collect();
    let before: Vec<Vec<u8>> = (0..circuit.buffers()).map(random).collect();
    let mut after = before[..circuit.inputs].to_vec();
    after.extend(interpret(circuit, field, &before));
    let repeat = |bytes: &Vec<u8>| bytes.repeat(len.div_ceil(period.max(1)))[..len].to_vec();
    [before, after].map(|buffers| buffers.iter().map(repeat).collect())
}

fn compare(circuit: &Circuit, bits: usize, len: usize, rng: &mut SmallRng) {
    compare_as(circuit, bits, len, rng, |_, _| circuit.clone());
}

/// Holds each back end's form of `plain` to it, on dirty, padded buffers at random offsets, all
/// alike or each its own. Gives each back end's programs.
fn compare_as(
    plain: &Circuit,
    bits: usize,
    len: usize,
    rng: &mut SmallRng,
    mut rewritten: impl FnMut(Kernel, &Model) -> Circuit,
) -> Vec<Program> {
    let field = Field::new(1 << bits).unwrap();
    let [buffers, expected] = example(plain, &field, len, rng);
    let mut programs = Vec::new();
    let shared = [None, Some(0), Some(rng.random_range(0..LINE))][rng.random_range(0..3)];
    for backend in Backend::supported() {
        let kernel = Kernel::new(backend).unwrap();
        let circuit = rewritten(kernel, &kernel.model(bits));
        let program = Program::new(&[circuit], kernel, bits, &|c| field.images(c));
        let mut padded = vec![vec![0xA5_u8; len + 4 * LINE]; buffers.len()];
        let mut starts = vec![];
        for (room, bytes) in padded.iter_mut().zip(&buffers) {
            let offset = shared.unwrap_or_else(|| rng.random_range(0..LINE));
            starts.push(LINE + room.as_ptr().align_offset(LINE) + offset);
            room[starts[starts.len() - 1]..][..len].copy_from_slice(bytes);
        }
        let mut slices = (padded.iter_mut().zip(&starts)).map(|(room, &at)| &mut room[at..][..len]);
        let inputs: Vec<&[u8]> = slices.by_ref().take(plain.inputs).map(|s| &*s).collect();
        let hint = *[None, None, Some(Hint::Hot), Some(Hint::Cold)]
            .choose(rng)
            .unwrap();
        let block = rng.random_range(0..=len);
        let blocks = |bytes: &'_ Vec<u8>| crc::by_blocks(bytes, block);
        let is_checksummed = !program.accumulates && len < 5000 && rng.random_bool(0.2);
        let sums = is_checksummed.then(|| Vec::from_iter(expected.iter().flat_map(blocks)));
        let mut crcs = sums.as_ref().map(|sums| vec![0xA5; sums.len()]);
        let run = |buffers: Buffers| match crcs.as_deref_mut().map(Output::new) {
            Some(crcs) => program.run_checksummed(
                buffers,
                Checksums {
                    crcs,
                    block,
                    outputs_only: false,
                },
                hint,
            ),
            None => program.run(buffers, hint),
        };
        Buffers::bound(
            plain.inputs,
            plain.outputs,
            |to| to.all(inputs, slices),
            run,
        )
        .unwrap();
        assert!(crcs == sums, "{backend} gave wrong CRCs");
        for (index, (room, &at)) in padded.iter().zip(&starts).enumerate() {
            let context = format!("{backend}, {bits} bits, {len} bytes, buffer {index}");
            assert!(
                room[at..][..len] == expected[index],
                "wrong bytes: {context}"
            );
            let mut padding = room[..at].iter().chain(&room[at + len..]);
            assert!(padding.all(|&byte| byte == 0xA5), "overrun: {context}");
        }
        if !program.accumulates && len != 0 {
            let matches = |padded: &[Vec<u8>]| {
                let all = padded
                    .iter()
                    .zip(&starts)
                    .map(|(room, &at)| &room[at..][..len]);
                Buffers::bound(
                    starts.len(),
                    0,
                    |to| to.all(all, []),
                    |own| program.matches(own),
                )
                .unwrap()
            };
            assert!(
                matches(&padded),
                "{backend} refused sound outputs of {len} bytes"
            );
            let output = rng.random_range(plain.inputs..starts.len());
            let at =
                starts[output] + [0, len - 1, rng.random_range(0..len)][rng.random_range(0..3)];
            padded[output][at] ^= 1 << rng.random_range(0..8);
            let damaged = padded.clone();
            assert!(
                !matches(&padded),
                "{backend} missed a wrong bit among {len} bytes"
            );
            assert!(padded == damaged, "{backend} wrote as it compared");
        }
        programs.push(program);
    }
    programs
}

fn grouped(inputs: usize, rows: usize, groups: usize, rng: &mut SmallRng) -> Circuit {
    samples::grouped(&Field::bytes(), inputs, rows, groups, rng)
}

/// The environment variable that turns a loop that this CPU cannot run into a failure.
const REQUIRE_ALL: &str = "CURVELRC_REQUIRE_ALL_BACKENDS";

/// Says that `what` was not tested. It writes past the test harness, which hides what a passing test
/// prints.
fn not_run(what: &str) {
    writeln!(std::io::stderr(), "\nNOT RUN: {what}, which this CPU lacks").unwrap();
    let is_required = std::env::var_os(REQUIRE_ALL).is_some_and(|value| !value.is_empty());
    assert!(
        !is_required,
        "{REQUIRE_ALL} is set, and this CPU lacks {what}"
    );
}

#[test]
fn each_back_end_runs_or_is_named() {
    for (backend, _) in Backend::models(8) {
        if !Backend::supported().any(|supported| supported == backend) {
            not_run(&format!("the back end {backend}"));
        }
    }
}

#[test]
fn every_count_of_sources_rows_and_groups() {
    let rng = &mut SmallRng::seed_from_u64(1);
    for inputs in (1..=10).chain([15, 16, 17, 70]) {
        for rows in 0..=21 {
            for groups in [0, 1, 3, 20].into_iter().filter(|groups| rows + groups > 0) {
                compare(&grouped(inputs, rows, groups, rng), 8, 512 + 64 + 7, rng);
            }
        }
    }
}

#[test]
fn every_short_length() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for len in 0..=600 {
        compare(&grouped(9, len % 4, 2, rng), 8, len, rng);
    }
}

/// One sample, drawn anew from one seed for each back end, whose limits shape its FFT.
fn compare_sample(bits: usize, len: usize, rng: &mut SmallRng) -> Vec<Program> {
    let (field, seed) = (Field::new(1 << bits).unwrap(), rng.random());
    let sample = |model: &Model| -> Sample {
        let rng = &mut SmallRng::seed_from_u64(seed);
        match bits {
            1 => {
                let plain = samples::arbitrary(&field, rng);
                let rewritten = plain.clone();
                Sample { plain, rewritten }
            }
            _ => samples::any(&field, model, rng),
        }
    };
    let plain = sample(&Kernel::best().model(8)).plain;
    compare_as(&plain, bits, len, rng, |_, model| sample(model).rewritten)
}

#[test]
fn random_circuits_at_every_symbol_width() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for bits in 1..=16 {
        for units in (0..40).chain([100, 129, 700, 2100]) {
            compare_sample(bits, units * granule(bits), rng);
        }
    }
}

/// Each rewrite is forced on each back end, whatever its model would choose.
#[test]
fn every_rewrite_on_every_back_end() {
    let rng = &mut SmallRng::seed_from_u64(5);
    let mut reached = BTreeSet::new();
    for round in 0..600 {
        let len = rng.random_range(512..1200);
        let plain = samples::any(&Field::bytes(), &Kernel::best().model(8), rng).plain;
        let forced = |_, model: &Model| {
            let circuit = samples::forced(&plain, model)[round % 4].take();
            circuit.unwrap_or_else(|| plain.clone())
        };
        let mut programs = compare_as(&plain, 8, len, rng, forced);
        programs.extend(compare_sample(8, len, rng));
        for program in &programs {
            let name = program.kernel.backend().name();
            for step in &program.near.steps {
                let signature = match step {
                    Step::Compute(Work::Pass(at)) => program.near.passes[*at].stage.signature(),
                    Step::Compute(Work::Batch(batch)) => batch.body.signature,
                    _ => continue,
                };
                reached.insert((name, signature));
            }
        }
    }
    for backend in Backend::supported() {
        let offered = Kernel::new(backend).unwrap().model(8).loops.iter();
        // Plain matrices and segments of each size are in the first test.
        let is_rewrite = |own: &&Signature| !["matrix", "segments"].contains(&own.form);
        for &signature in offered.filter(is_rewrite) {
            assert!(
                reached.contains(&(backend.name(), signature)),
                "{backend}: {signature:?}"
            );
        }
    }
}

#[test]
fn tiles_bands_and_prefetch() {
    let rng = &mut SmallRng::seed_from_u64(4);
    let mut streamed = 0;
    for (inputs, rows, groups) in [
        (12, 2, 2),
        (12, 1, 0),
        (21, 0, 1),
        (9, 12, 2),
        (40, 3, 30),
        // More sources than a pass takes in cache, and more buffers than the stack's list holds.
        (70, 2, 3),
        (260, 2, 40),
    ] {
        let circuit = grouped(inputs, rows, groups, rng);
        let programs = compare_as(&circuit, 8, 4099, rng, |_, _| circuit.clone());
        // Each side of the length from which the buffers are taken to be in memory.
        let cached = programs[0].near_len;
        for len in [cached, cached + 1, cached + 64, cached + 99] {
            compare(&circuit, 8, len, rng);
        }
        streamed += usize::from(programs[0].far.is_some());
    }
    assert!(streamed >= 3);
    for bits in [8, 8, 8, 8, 8, 8, 6, 6, 11, 11, 16, 16] {
        compare_sample(bits, bits * rng.random_range(9000..11000), rng);
    }
}

#[test]
fn a_matrix_whose_tables_are_too_large_to_keep() {
    let rng = &mut SmallRng::seed_from_u64(6);
    for (bits, rows) in [(16, 530), (11, 530), (8, 2100)] {
        let mut circuit = Circuit::new(500, rows);
        let targets = (0..rows).map(|row| Row::set(circuit.output(row))).collect();
        let entries = (0..500 * rows).map(|_| rng.random::<u16>() >> (16 - bits));
        circuit.push((0..500).collect(), targets, entries.collect());
        let programs = compare_as(&circuit, bits, 2 * granule(bits), rng, |_, _| {
            circuit.clone()
        });
        assert!(
            programs
                .iter()
                .all(|program| program.near.byte_tables.is_some())
        );
    }
}

#[test]
#[should_panic(expected = "written out of turn")]
fn a_circuit_that_writes_an_input_is_refused() {
    let mut circuit = Circuit::new(2, 0);
    circuit.push(vec![0], vec![Row::set(1)], vec![1]);
    Program::new(&[circuit], Kernel::best(), 8, &|c| Field::bytes().images(c));
}
