//! `curvelrc bench`.

use std::time::{Duration, Instant};

use curvelrc::{Backend, Code, analysis};

use super::print::say;
use crate::model::failure::{Failure, Result};

/// The shard lengths that are tried, and the memory that their stripes are spread over.
const HOT: (usize, usize) = (32 << 10, 0);
const COLD: (usize, usize) = (1 << 20, 384 << 20);

/// The shards of a long code are shortened, so that a stripe is no larger than this.
const MAX_STRIPE: usize = 64 << 20;

const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_millis(20);

/// Measure a code's speed on this machine, on one thread, for each back end
#[derive(clap::Args)]
pub struct Args {
    /// The code
    #[arg(default_value = "lrc:k=12,groups=2,global=2")]
    spec: String,
}

pub fn run(args: &Args) -> Result {
    let code = Code::new(&args.spec)?;
    // This refuses a code that cannot run on bytes before anything is printed.
    code.mul_add(0, &[], &mut [])?;
    let lost: Vec<usize> = (0..analysis::distance(&code).lower - 1).collect();
    say(format_args!(
        "{}, in GB/s; it runs on {} by default",
        code.spec(),
        code.backend()
    ))?;
    say(
        "Encode and decode count the data of a stripe, and repair the one shard that it rebuilds.",
    )?;
    for (title, (len, memory)) in [
        ("one stripe, repeated", HOT),
        ("stripes spread over 384 MiB", COLD),
    ] {
        let len = code.shard_len(len.min(MAX_STRIPE / code.shards()) * code.data_shards())?;
        let mut pool = Pool::new(&code, len, memory)?;
        say("")?;
        say(format_args!("Shards of {len} bytes, {title}"))?;
        say(format_args!(
            "  back end        encode  repair 1  {:>10}",
            format!("decode {}", lost.len())
        ))?;
        for backend in Backend::supported() {
            let code = Code::with_backend(&args.spec, backend)?;
            let (k, data) = (code.data_shards(), code.data_shards() * len);
            let encode = pool.rate(data, |shards| {
                let (data, parity) = shards.split_at_mut(k);
                code.encode(data, parity)
            })?;
            let repair = pool.rate(len, |shards| code.reconstruct(shards, &[0]))?;
            let decode = pool.rate(data, |shards| code.reconstruct(shards, &lost))?;
            say(format_args!(
                "  {backend:<12} {encode:9.2} {repair:9.2} {decode:11.2}"
            ))?;
        }
        if !pool
            .stripes()
            .iter()
            .all(|stripe| code.verify(stripe) == Ok(true))
        {
            return Err(Failure::error(
                "a stripe is unsound after the runs: this machine or this build is faulty",
            ));
        }
    }
    Ok(())
}

/// Encoded stripes, one after another, aligned to a cache line.
struct Pool {
    bytes: Vec<u8>,
    len: usize,
    shards: usize,
    count: usize,
    /// The runs so far, which picks the next stripe.
    next: usize,
}

impl Pool {
    fn new(code: &Code, len: usize, memory: usize) -> Result<Self> {
        let stripe = len * code.shards();
        let count = memory.div_ceil(stripe).max(1);
        let mut bytes = vec![0; count * stripe + 64];
        blake3::Hasher::new().finalize_xof().fill(&mut bytes);
        let mut pool = Self {
            bytes,
            len,
            shards: code.shards(),
            count,
            next: 0,
        };
        for mut stripe in pool.stripes() {
            let (data, parity) = stripe.split_at_mut(code.data_shards());
            code.encode(data, parity)?;
        }
        Ok(pool)
    }

    fn stripes(&mut self) -> Vec<Vec<&mut [u8]>> {
        let start = self.bytes.as_ptr().addr().wrapping_neg() % 64;
        let stripes = self.bytes[start..].chunks_exact_mut(self.len * self.shards);
        stripes
            .take(self.count)
            .map(|stripe| stripe.chunks_exact_mut(self.len).collect())
            .collect()
    }

    /// The median rate in GB/s of `work`, which counts as `bytes`, on one stripe after another.
    fn rate(
        &mut self,
        bytes: usize,
        work: impl Fn(&mut [&mut [u8]]) -> curvelrc::Result<()>,
    ) -> Result<f64> {
        let (mut next, count) = (self.next, self.count);
        let mut stripes = self.stripes();
        let mut rates = [0.0; ROUNDS];
        for rate in &mut rates {
            let (start, first) = (Instant::now(), next);
            while next == first || start.elapsed() < ROUND {
                work(&mut stripes[next % count])?;
                next += 1;
            }
            *rate = (next - first) as f64 * bytes as f64 / start.elapsed().as_secs_f64() / 1e9;
        }
        self.next = next;
        rates.sort_by(f64::total_cmp);
        Ok(rates[ROUNDS / 2])
    }
}
