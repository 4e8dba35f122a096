//! Reads well-formed specs of `rs:`, `matrix:`, `lrc:` and `curve:` in their plainest spelling, so that a
//! test can name a code once. Anything else panics.

use std::collections::HashMap;

use super::Code;
use super::curve::{Curve, Polynomial, Space};
use super::foreign::{matrix, rs};
use super::line::{Lrc, lrc};

fn keys(spec: &str) -> HashMap<&str, &str> {
    let pairs = spec.split([':', ',']).skip(1);
    pairs
        .map(|pair| pair.split_once('=').expect("key=value"))
        .collect()
}

fn number(text: &str) -> usize {
    text.parse().expect("a number")
}

/// Bytes in hex.
fn row(text: &str) -> Vec<u16> {
    let byte = |at: usize| u16::from_str_radix(&text[at..at + 2], 16).expect("hex");
    (0..text.len()).step_by(2).map(byte).collect()
}

/// Shards, as in `0-5+12`.
fn group(text: &str) -> Vec<usize> {
    let runs = text
        .split('+')
        .map(|run| run.split_once('-').unwrap_or((run, run)));
    runs.flat_map(|(first, last)| number(first)..=number(last))
        .collect()
}

/// A sum of terms such as `3*x^2*y`.
fn polynomial(text: &str) -> Polynomial {
    let term = |text: &str| {
        let (mut c, mut i, mut j) = (1, 0, 0);
        for factor in text.split('*') {
            match factor.split_once('^').unwrap_or((factor, "1")) {
                ("x", exponent) => i = number(exponent),
                ("y", exponent) => j = number(exponent),
                _ => c = number(factor) as u16,
            }
        }
        (c, i, j)
    };
    text.split('+').map(term).collect()
}

impl Curve {
    pub fn parse(spec: &str) -> Self {
        let keys = keys(spec);
        let get = |key: &str| keys.get(key).copied();
        let degree = |text| (text != "-").then(|| number(text));
        Self {
            q: number(keys["q"]) as u32,
            a: polynomial(keys["A"]),
            b: polynomial(keys["B"]),
            space: match (get("m"), get("k")) {
                (Some(m), _) => Space::M(number(m)),
                (_, Some(k)) => Space::K(number(k)),
                _ => Space::Ell(keys["ell"].split('/').map(degree).collect()),
            },
            by_x: get("by") == Some("x"),
            phi1: get("phi1").map(polynomial),
            phi2: get("phi2").map(polynomial),
            r: get("r").map(number),
            fibres: get("fibres").map(number),
            betas: get("betas").map(|list| list.split('/').map(|b| number(b) as u16).collect()),
            availability: get("availability") == Some("2"),
            xor: get("xor") == Some("1"),
        }
    }
}

impl Lrc {
    pub fn parse(spec: &str) -> Self {
        let keys = keys(spec);
        let [k, groups, global] = ["k", "groups", "global"].map(|key| number(keys[key]));
        let local = keys.get("local").copied().map_or(1, number);
        Self {
            additive: keys.contains_key("points"),
            ..lrc(k, groups, global, local)
        }
    }
}

impl Code {
    pub fn parse(spec: &str) -> Self {
        let keys = keys(spec);
        let code = match spec.split(':').next() {
            Some("rs") => {
                let name = keys.get("matrix").unwrap_or(&"cauchy");
                let groups = keys.get("groups").copied().map_or(0, number);
                rs(number(keys["k"]), number(keys["m"]), name, groups)
            }
            Some("matrix") => {
                let groups = keys
                    .get("groups")
                    .map(|g| g.split('/').map(group).collect());
                matrix(&keys["rows"].split('/').map(row).collect(), groups)
            }
            Some("lrc") => Lrc::parse(spec).code(),
            _ => Curve::parse(spec).code().expect("a code"),
        };
        let spec = spec.to_owned();
        Self { spec, ..code }
    }
}
