//! The modulus of each field. These choices are part of the parity format.

use super::Element;

/// The moduli of GF(2) to GF(65536). Each is primitive: its root generates the field.
const BINARY_MODULI: [usize; 16] = [
    0x3, 0x7, 0xB, 0x13, 0x25, 0x5B, 0x83, 0x11D, 0x211, 0x46F, 0x805, 0x10EB, 0x201B, 0x40A9,
    0x8035, 0x1100B,
];

/// The prime and the exponent of a prime power.
pub(crate) fn prime_power(size: usize) -> Option<(usize, usize)> {
    let prime = (2..=size).find(|&divisor| size.is_multiple_of(divisor))?;
    let degree = size.ilog(prime);
    (prime.pow(degree) == size).then_some((prime, degree as usize))
}

/// The powers of the root of the modulus. In odd characteristic the modulus is the primitive
/// monic polynomial that is least as a base-p integer.
pub(super) fn of_generator(prime: usize, degree: usize) -> Vec<Element> {
    let size = prime.pow(degree as u32);
    let powers = if prime == 2 {
        let modulus = BINARY_MODULI[degree - 1];
        cycle(size, |a| {
            if 2 * a < size {
                2 * a
            } else {
                (2 * a) ^ modulus
            }
        })
    } else {
        let mut tails = (1..size).filter(|tail| tail % prime != 0);
        tails.find_map(|tail| cycle(size, |a| times_root(a, tail, prime, size)))
    };
    powers.expect("a primitive polynomial exists in every degree")
}

/// `a` times the root of the monic polynomial whose lower terms are `tail`.
fn times_root(a: usize, mut tail: usize, prime: usize, size: usize) -> usize {
    let (top, mut shifted) = (a * prime / size, a * prime % size);
    let (mut product, mut place) = (0, 1);
    while place < size {
        product += (shifted + (prime - top) * (tail % prime)) % prime * place;
        (shifted, tail, place) = (shifted / prime, tail / prime, place * prime);
    }
    product
}

/// The orbit of 1 under `step`, if it holds every element but zero.
fn cycle(size: usize, step: impl Fn(usize) -> usize) -> Option<Vec<Element>> {
    let orbit = std::iter::successors(Some(1), |&a| Some(step(a)).filter(|&next| next != 1));
    let powers: Vec<Element> = orbit.take(size).map(|a| a as Element).collect();
    (powers.len() == size - 1).then_some(powers)
}
