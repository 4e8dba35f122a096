//! Every back end, through the real dispatch, against a bit-by-bit reading of the circuit.

use rand::prelude::*;

use super::buffers::Buffers;
use super::*;
use crate::circuit::{Circuit, Row, Slot};

/// An arbitrary linear map for each coefficient. The kernels know no field, so none is needed.
fn images(coefficient: u16, bits: usize) -> Images {
    let mut rng = SmallRng::seed_from_u64(coefficient.into());
    std::array::from_fn(|bit| match coefficient {
        _ if bit >= bits => 0,
        0 => 0,
        1 => 1 << bit,
        _ => rng.random::<u16>() >> (16 - bits),
    })
}

fn interpret(circuit: &Circuit, bits: usize, buffers: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let len = buffers[0].len();
    let bit = |bytes: &[u8], at: usize| u16::from(bytes[at / 8] >> (at % 8) & 1);
    let mut slots: Vec<Vec<u16>> = (buffers.iter())
        .map(|bytes| {
            let symbol = |s| (0..bits).map(|b| bit(bytes, s * bits + b) << b).sum();
            (0..len * 8 / bits).map(symbol).collect()
        })
        .collect();
    slots.resize(circuit.slots, vec![]);
    for stage in &circuit.stages {
        for (index, row) in stage.rows.iter().enumerate() {
            let zeros = vec![0; len * 8 / bits];
            let mut total = row
                .initial
                .map_or(zeros, |slot| slots[slot as usize].clone());
            for (&source, &coefficient) in stage.sources.iter().zip(stage.coefficients(index)) {
                let images = images(coefficient, bits);
                for (total, symbol) in total.iter_mut().zip(&slots[source as usize]) {
                    *total = (0..bits).fold(*total, |sum, b| sum ^ (images[b] * (symbol >> b & 1)));
                }
            }
            slots[row.target as usize] = total;
        }
    }
    let pack = |symbols: &Vec<u16>| {
        let bit = |at: usize| (symbols[at / bits] >> (at % bits) & 1) as u8;
        (0..len)
            .map(|byte| (0..8).map(|b| bit(8 * byte + b) << b).sum())
            .collect()
    };
    slots[circuit.inputs..buffers.len()]
        .iter()
        .map(pack)
        .collect()
}

/// Runs on dirty, padded buffers at random offsets, all alike or each its own.
fn compare(circuit: &Circuit, bits: usize, len: usize, rng: &mut SmallRng) {
    let buffers: Vec<Vec<u8>> = (0..circuit.inputs + circuit.outputs)
        .map(|_| (&mut *rng).random_iter().take(len).collect())
        .collect();
    let mut expected = buffers[..circuit.inputs].to_vec();
    expected.extend(interpret(circuit, bits, &buffers));
    let shared = rng.random_bool(0.5).then(|| rng.random_range(0..LINE));
    for backend in Backend::supported() {
        let program = Program::new(circuit, Kernel::new(backend).unwrap(), bits, &|c| {
            images(c, bits)
        });
        let mut padded = vec![vec![0xA5_u8; len + 4 * LINE]; buffers.len()];
        let mut starts = vec![];
        for (room, bytes) in padded.iter_mut().zip(&buffers) {
            let offset = shared.unwrap_or_else(|| rng.random_range(0..LINE));
            starts.push(LINE + room.as_ptr().align_offset(LINE) + offset);
            room[starts[starts.len() - 1]..][..len].copy_from_slice(bytes);
        }
        let mut seen = vec![Vec::<u8>::new(); buffers.len()];
        let observed = rng.random_bool(0.3);
        let mut slices = padded
            .iter_mut()
            .zip(&starts)
            .map(|(room, &at)| &mut room[at..][..len]);
        if observed {
            let mut observer = |index: usize, at: usize, bytes: &[u8]| {
                assert_eq!(at, seen[index].len());
                seen[index].extend_from_slice(bytes)
            };
            program
                .run_observed(
                    |to| bind_all(to, circuit.inputs, &mut slices),
                    &mut observer,
                )
                .unwrap();
            assert!(seen == expected, "{backend} showed wrong bytes");
        } else {
            program
                .run(|to| bind_all(to, circuit.inputs, &mut slices))
                .unwrap();
        }
        for (index, (room, &at)) in padded.iter().zip(&starts).enumerate() {
            let context = format!("{backend}, {bits} bits, {len} bytes, buffer {index}");
            assert!(
                room[at..][..len] == expected[index],
                "wrong bytes: {context}"
            );
            let mut padding = room[..at].iter().chain(&room[at + len..]);
            assert!(padding.all(|&byte| byte == 0xA5), "overrun: {context}");
        }
    }
}

fn bind_all<'a>(
    to: &mut Buffers<'a, '_>,
    inputs: usize,
    all: impl Iterator<Item = &'a mut [u8]>,
) -> crate::Result<()> {
    for (index, buffer) in all.enumerate() {
        if index < inputs {
            to.input(buffer)
        } else {
            to.output(buffer)
        }
    }
    Ok(())
}

/// Products of all the inputs, then sums of runs of inputs and of some products.
fn grouped(inputs: usize, rows: usize, sums: usize, rng: &mut SmallRng) -> Circuit {
    let mut circuit = Circuit::new(inputs, rows + sums);
    let targets = (0..rows).map(|row| match rng.random() {
        true => Row::set(circuit.output(row)),
        false => Row::add(circuit.output(row)),
    });
    let targets = targets.collect();
    let coefficients = (0..inputs * rows)
        .map(|_| rng.random_range(2..300))
        .collect();
    circuit.push((0..inputs as Slot).collect(), targets, coefficients);
    for sum in 0..sums {
        let run = sum * inputs / sums..(sum + 1) * inputs / sums;
        let products = (0..rows)
            .filter(|_| rng.random_bool(0.3))
            .map(|row| circuit.output(row));
        let terms: Vec<Slot> = run.map(|input| input as Slot).chain(products).collect();
        let ones = vec![1; terms.len()];
        circuit.push(terms, vec![Row::set(circuit.output(rows + sum))], ones);
    }
    circuit
}

/// Any circuit that keeps the rules: temporaries, accumulation, zeros and ones.
fn arbitrary(rng: &mut SmallRng) -> Circuit {
    let mut circuit = Circuit::new(rng.random_range(1..14), rng.random_range(1..14));
    let mut ready: Vec<Slot> = (0..circuit.inputs as Slot).collect();
    let mut targets: Vec<Slot> = (0..circuit.outputs).map(|i| circuit.output(i)).collect();
    targets.extend((0..rng.random_range(0..6)).map(|_| circuit.temporary()));
    targets.shuffle(rng);
    while !targets.is_empty() {
        let batch = targets.split_off(rng.random_range(0..targets.len()));
        for round in 0..rng.random_range(1..3) {
            let sources: Vec<Slot> = ready
                .iter()
                .copied()
                .filter(|_| rng.random_bool(0.7))
                .collect();
            let rows = batch.iter().map(|&target| match round {
                0 => Row {
                    target,
                    initial: ready.choose(rng).copied().filter(|_| rng.random_bool(0.3)),
                },
                _ => Row::add(target),
            });
            let rows = rows.collect();
            let most = *[2, 3, 300].choose(rng).unwrap();
            let coefficients = (0..sources.len() * batch.len()).map(|_| rng.random_range(0..most));
            let coefficients = coefficients.collect();
            circuit.push(sources, rows, coefficients);
        }
        ready.extend(batch);
    }
    circuit
}

#[test]
fn every_count_of_sources_rows_and_sums() {
    println!("back ends: {:?}", Backend::supported().collect::<Vec<_>>());
    let rng = &mut SmallRng::seed_from_u64(1);
    for inputs in [1, 2, 3, 4, 5, 8, 17, 70] {
        for rows in 0..=21 {
            for sums in [0, 1, 3, 20].into_iter().filter(|sums| rows + sums > 0) {
                compare(&grouped(inputs, rows, sums, rng), 8, 256 + 64 + 7, rng);
            }
        }
    }
}

#[test]
fn every_short_length() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for len in 0..=600 {
        compare(&grouped(5, len % 4, 2, rng), 8, len, rng);
    }
}

#[test]
fn arbitrary_circuits_at_every_symbol_width() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for bits in 1..=16 {
        for units in (0..30).chain([100, 700]) {
            let granule = (1..=bits).find(|bytes| bytes * 8 % bits == 0).unwrap();
            compare(&arbitrary(rng), bits, units * granule, rng);
        }
    }
}

#[test]
fn tiles_strips_and_prefetch() {
    let rng = &mut SmallRng::seed_from_u64(4);
    for (inputs, rows, sums, len) in [
        (12, 2, 2, 4099),
        (12, 2, 2, (64 << 10) + 5),
        (12, 1, 0, (96 << 10) + 100),
        // More sources than a pass takes in cache, and more buffers than the stack's table holds.
        (70, 2, 3, 1087),
        (260, 2, 40, 333),
        (40, 3, 30, (32 << 10) + 63),
        (21, 0, 1, (64 << 10) + 64),
        (9, 12, 2, (64 << 10) + 1),
        (11, 2, 2, (600 << 10) + 33),
    ] {
        compare(&grouped(inputs, rows, sums, rng), 8, len, rng);
    }
    for bits in [8, 8, 8, 6, 11, 16] {
        compare(
            &arbitrary(rng),
            bits,
            bits * rng.random_range(9000..11000),
            rng,
        );
    }
}

#[test]
#[should_panic(expected = "written out of turn")]
fn a_circuit_that_writes_an_input_is_refused() {
    let mut circuit = Circuit::new(2, 0);
    circuit.push(vec![0], vec![Row::set(1)], vec![1]);
    Program::new(&circuit, Kernel::best(), 8, &|c| images(c, 8));
}
