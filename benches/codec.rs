//! Encoding and repair on each back end of this CPU, with the stripe in cache. The throughput is
//! of the data for encoding, and of the rebuilt shards for repair.
//!
//! `cargo bench --bench codec -- FILTER` runs those whose names match, such as `encode/avx2/lrc`.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use curvelrc::{Backend, Code};
use rand::{RngCore, SeedableRng, rngs::SmallRng};

/// Each code, and the length of its shards.
const CODES: [(&str, usize); 4] = [
    ("lrc:k=12,groups=2,global=2", 32 << 10),
    ("lrc:k=48,groups=4,global=3", 8 << 10),
    ("rs:k=12,m=4", 32 << 10),
    ("curve:q=64,A=y^3,B=x^8+x,m=50", 3 << 10),
];

/// Each code on each back end, with a stripe of random data.
fn cases() -> impl Iterator<Item = (BenchmarkId, Code, Vec<Vec<u8>>)> {
    CODES.into_iter().flat_map(|(spec, len)| {
        Backend::supported().map(move |backend| {
            let code = Code::with_backend(spec, backend).unwrap();
            let mut stripe = vec![vec![0; len]; code.shards()];
            let (data, parity) = stripe.split_at_mut(code.data_shards());
            let mut rng = SmallRng::seed_from_u64(0);
            data.iter_mut().for_each(|shard| rng.fill_bytes(shard));
            code.encode(data, parity).unwrap();
            (BenchmarkId::new(backend.name(), spec), code, stripe)
        })
    })
}

fn encode(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("encode");
    for (id, code, mut stripe) in cases() {
        let (data, parity) = stripe.split_at_mut(code.data_shards());
        group.throughput(Throughput::BytesDecimal(
            (data.len() * data[0].len()) as u64,
        ));
        group.bench_function(id, |bencher| {
            bencher.iter(|| {
                code.encode(black_box(&*data), black_box(&mut *parity))
                    .unwrap()
            });
        });
    }
}

fn repair(criterion: &mut Criterion) {
    for (name, lost) in [("repair-one", &[0][..]), ("repair-three", &[0, 1, 2])] {
        let mut group = criterion.benchmark_group(name);
        for (id, code, stripe) in cases() {
            let plan = code.plan(lost, lost).unwrap();
            let reads: Vec<_> = plan.reads().iter().map(|&shard| &stripe[shard]).collect();
            let mut rebuilt = vec![vec![0; stripe[0].len()]; lost.len()];
            plan.run(&reads, &mut rebuilt).unwrap();
            assert!(rebuilt == stripe[..lost.len()], "{code:?}");
            group.throughput(Throughput::BytesDecimal(
                (lost.len() * stripe[0].len()) as u64,
            ));
            group.bench_function(id, |bencher| {
                bencher.iter(|| {
                    plan.run(black_box(&reads), black_box(&mut rebuilt))
                        .unwrap()
                });
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = encode, repair
}
criterion_main!(benches);
