//! Who races whom for each kind of work. Every function returns curvelrc's speed first, and has
//! checked every contender's output before timing it.

use crate::{
    Bench,
    arena::{Setting, Shards},
    clrc::Code,
    isal::{self, Call, Isa},
    race::{Contender, Speed, race},
};
use reed_solomon_simd::ReedSolomonEncoder;

/// `k` random shards followed by what `encode` makes of them, `n` in all.
pub fn codeword(n: usize, k: usize, len: usize, encode: impl Fn(&mut Shards)) -> Vec<Vec<u8>> {
    let mut stripe = vec![vec![0; len]; n];
    let mut random = fastrand::Rng::with_seed(2);
    stripe[..k].iter_mut().for_each(|shard| random.fill(shard));
    encode(&mut Shards::of(&mut stripe));
    stripe
}

/// The codeword that ISA-L makes with these rows of parity coefficients.
fn isal_codeword(rows: &[Vec<u8>], len: usize) -> Vec<Vec<u8>> {
    let (call, k) = (Call::multiply(Isa::Best, rows), rows[0].len());
    codeword(k + rows.len(), k, len, |stripe| call.run(stripe, 0))
}

pub fn encoder(code: &Code) -> Contender<'_> {
    Contender::new("curvelrc", code.n, |stripe| code.encode(stripe))
}

/// Encoding over GF(256) against ISA-L's one dense call, against its split way too when the code
/// has `local` parities in each group, and when cold against the memory sweep.
pub fn encode(
    bench: &mut Bench,
    code: &Code,
    local: Option<usize>,
    isa: Isa,
    setting: Setting,
) -> Vec<Speed> {
    let rows = code.parity_rows();
    let stripe = isal_codeword(&rows, setting.len);
    let (data, parity) = stripe.split_at(code.k);
    let dense = Call::multiply(isa, &rows).contender("ISA-L dense");
    let split = local.map(|local| isal::split_encoder(code, local, isa, setting.layout));
    let mut field: Vec<_> = ([encoder(code), dense].into_iter().chain(split))
        .map(|contender| contender.checked(&mut bench.arena, setting, data, parity))
        .collect();
    if setting.cold {
        field.push(Contender::memory_sweep(code.k, code.n - code.k));
    }
    race(&mut bench.arena, bench.pace, setting, code.k, field)
}

/// How ISA-L gets lost shards back.
#[derive(Clone, Copy)]
pub enum Rebuilder {
    /// From `k` shards of its own code.
    ReedSolomon,
    /// By `xor_gen` on the shards that our plan reads.
    Xor,
}

/// Rebuilding the first `lost` data shards. One loss is rated by the bytes rebuilt, several by
/// the stripe's data.
pub fn rebuild(
    bench: &mut Bench,
    code: &Code,
    lost: usize,
    peer: Rebuilder,
    setting: Setting,
) -> Vec<Speed> {
    let arena = &mut bench.arena;
    let missing: Vec<u32> = (0..lost as u32).collect();
    let plan = code.plan(&missing, &missing);
    let ours = isal_codeword(&code.parity_rows(), setting.len);
    let reads: Vec<_> = plan.reads().iter().map(|&shard| &ours[shard]).collect();
    let planned = Contender::new("curvelrc", reads.len() + lost, |shards| plan.run(shards));
    let mut field = vec![planned.checked(arena, setting, &reads, &ours[..lost])];
    field.push(match peer {
        Rebuilder::ReedSolomon => {
            let rows = isal::cauchy_rows(code.k + lost, code.k).split_off(code.k);
            let theirs = isal_codeword(&rows, setting.len);
            Call::multiply(Isa::Best, &isal::decoding_rows(code.k, lost))
                .contender("ISA-L RS")
                .checked(arena, setting, &theirs[lost..], &theirs[..lost])
        }
        Rebuilder::Xor => Call::cheapest(Isa::Best, &[vec![1; reads.len()]], setting.layout)
            .contender("ISA-L xor_gen")
            .checked(arena, setting, &reads, &ours[..lost]),
    });
    if setting.cold {
        field.push(Contender::memory_sweep(reads.len(), lost));
    }
    let rated = if lost == 1 { 1 } else { code.k };
    race(arena, bench.pace, setting, rated, field)
}

/// Encoding a long code against both peers at the same `n` and `k`. ISA-L has no code beyond
/// 256 shards, so over GF(256) it multiplies by our generator; otherwise it runs Reed-Solomon,
/// and our parity is checked against the portable back end's.
pub fn encode_long(bench: &mut Bench, spec: &str, setting: Setting) -> Vec<Speed> {
    let arena = &mut bench.arena;
    let code = Code::new(spec, None);
    let (n, k) = (code.n, code.k);
    let same_field = code.field_size() == 256;
    let rows = if same_field {
        code.parity_rows()
    } else {
        isal::cauchy_rows(n, k).split_off(k)
    };
    let theirs = isal_codeword(&rows, setting.len);
    let ours = if same_field {
        theirs.clone()
    } else {
        let portable = Code::new(spec, Some(c"portable"));
        codeword(n, k, setting.len, |stripe| portable.encode(stripe))
    };
    let dense = Call::multiply(Isa::Best, &rows).contender("ISA-L dense");
    let field = vec![
        encoder(&code).checked(arena, setting, &ours[..k], &ours[k..]),
        dense.checked(arena, setting, &theirs[..k], &theirs[k..]),
        fft_encoder(&ours[..k], n - k),
    ];
    race(arena, bench.pace, setting, k, field)
}

/// reed-solomon-simd with a reused encoder, which leaves the parity in its own buffer. Checked by
/// decoding the first shard of `data` from its parity.
fn fft_encoder(data: &[Vec<u8>], parities: usize) -> Contender<'static> {
    const FITS: &str = "reed-solomon-simd supports this shape";
    let k = data.len();
    let mut encoder = ReedSolomonEncoder::new(k, parities, data[0].len()).expect(FITS);
    for shard in data {
        encoder.add_original_shard(shard).expect(FITS);
    }
    let decoded = {
        let parity = encoder.encode().expect(FITS);
        let survivors = data.iter().enumerate().skip(1);
        reed_solomon_simd::decode(k, parities, survivors, parity.recovery_iter().enumerate())
    };
    assert!(
        decoded.expect(FITS)[&0] == data[0],
        "reed-solomon-simd gave wrong bytes"
    );
    Contender::new("reed-solomon-simd", k, move |shards| {
        for shard in 0..k {
            encoder.add_original_shard(shards.shard(shard)).expect(FITS);
        }
        std::hint::black_box(encoder.encode().expect(FITS).recovery(0));
    })
}

/// Encoding with checksums against encoding alone. ISA-L checks the checksums.
pub fn encode_with_crc(bench: &mut Bench, code: &Code, setting: Setting) -> Vec<Speed> {
    let mut stripe = isal_codeword(&code.parity_rows(), setting.len);
    let expected: Vec<u32> = stripe.iter().map(|shard| isal::crc32c(shard)).collect();
    let mut crcs = vec![0; code.n];
    code.encode_crc32c(&mut Shards::of(&mut stripe.clone()), &mut crcs);
    assert_eq!(crcs, expected, "curvelrc gave wrong checksums");

    let parity = stripe.split_off(code.k);
    let field = [
        Contender::new("curvelrc", code.n, |s| code.encode_crc32c(s, &mut crcs)),
        Contender::new("clrc_encode", code.n, |s| code.encode(s)),
    ]
    .map(|contender| contender.checked(&mut bench.arena, setting, &stripe, &parity));
    race(&mut bench.arena, bench.pace, setting, code.k, field.into())
}
