//! The frozen parity of `tests/vectors/parity.txt`.

use curvelrc::{Backend, Code};

use crate::reference::curve::Curve;
use crate::reference::field::Field;
use crate::reference::random::Random;
use crate::reference::{self, line};
use crate::support::{HERMITIAN_4096, code, encode};

struct Vector {
    spec: &'static str,
    len: usize,
    hash: u64,
    canonical: &'static str,
}

fn vectors() -> Vec<Vector> {
    let vector = |line: &'static str| match line.split(' ').collect::<Vec<_>>()[..] {
        [spec, len, hash, canonical] => Vector {
            spec,
            len: len.parse().unwrap(),
            hash: u64::from_str_radix(hash, 16).unwrap(),
            canonical,
        },
        _ => panic!("not a vector: {line}"),
    };
    let lines = include_str!("../vectors/parity.txt").lines();
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    let vectors: Vec<Vector> = lines.map(vector).collect();
    assert!(vectors.len() >= 70, "vectors are never removed");
    vectors
}

fn data(k: usize, len: usize) -> Vec<Vec<u8>> {
    let mut state = 1u32;
    let mut byte = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 24) as u8
    };
    (0..k).map(|_| (0..len).map(|_| byte()).collect()).collect()
}

fn hash(parity: &[Vec<u8>]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    parity.iter().flatten().fold(0xCBF2_9CE4_8422_2325, step)
}

#[test]
fn every_back_end_gives_the_frozen_parity() {
    for backend in Backend::supported() {
        println!("back end {}", backend.name());
        for vector in vectors() {
            let code = Code::with_backend(vector.spec, backend).unwrap();
            assert_eq!(code.spec(), vector.canonical);
            let k = code.data_shards();
            let stripe = encode(&code, &data(k, vector.len));
            assert_eq!(hash(&stripe[k..]), vector.hash, "{code:?}");
        }
    }
}

#[test]
fn the_reference_gives_the_frozen_parity() {
    for vector in vectors().iter().filter(|v| v.spec != HERMITIAN_4096) {
        let code = reference::Code::parse(vector.canonical);
        let stripe = code.encode(&data(code.k(), vector.len));
        assert_eq!(hash(&stripe[code.k()..]), vector.hash, "{}", vector.spec);
    }
}

/// The reference's elimination would take minutes here. Instead it evaluates random functions,
/// and the engine must give each word from the data positions of the staircase.
#[test]
fn the_longest_code_is_the_evaluation_of_its_functions() {
    let field = Field::new(256);
    let layout = Curve::parse(HERMITIAN_4096).layout(&field).unwrap();
    let (code, k) = (code(HERMITIAN_4096), layout.monomials.len());
    let mut shards = [Vec::new(), Vec::new()];
    let functions = [1, 2].map(|seed| Random::new(seed).symbols(k, 256));
    for (j, fibre) in layout.fibres.iter().enumerate() {
        let data = layout.monomials.iter().filter(|term| term.0 == j).count();
        for (place, point) in fibre.iter().enumerate() {
            let value = |coefficients: &Vec<u16>| {
                let terms = coefficients.iter().zip(&layout.monomials);
                field.sum(terms.map(|(&c, &term)| field.mul(c, point.value(&field, term)))) as u8
            };
            shards[usize::from(place >= data)].push(functions.iter().map(value).collect());
        }
    }
    assert!(encode(&code, &shards[0]) == shards.concat());
}

#[test]
fn the_vectors_cover_every_field_key_and_rule() {
    let vectors = vectors();
    let families = "rs: matrix: lrc: curve: tamo-barg: elliptic: hermitian: hermitian-quotient: \
                    norm-trace: artin-schreier: kondo-katagiri-ogihara:";
    let keys = ",local= ,m= ,ell= ,k= ,by= ,phi1= ,phi2= ,r= ,fibres= ,betas= ,availability= ,xor= \
                ,points= ,groups= ,rows= =cauchy =backblaze =power =jerasure =zfec =vand-inv";
    let fields = (1..=16).map(|m| format!("curve:q={},", 1 << m));
    let words = families.split(' ').chain(keys.split(' '));
    for word in words.map(String::from).chain(fields) {
        assert!(vectors.iter().any(|v| v.spec.contains(&word)), "{word}");
    }
    let field = Field::new(256);
    let rule = |vector: &Vector| line::Lrc::parse(vector.canonical).points(&field).0;
    let lrcs = || vectors.iter().filter(|v| v.spec.starts_with("lrc:"));
    assert!((1..=5).all(|number| lrcs().any(|vector| rule(vector) == number)));
}
