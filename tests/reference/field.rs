//! GF(pᵐ). An element is the integer whose base-p digits are its coefficients, lowest first.

const BINARY_MODULI: [u32; 16] = [
    0x3, 0x7, 0xB, 0x13, 0x25, 0x5B, 0x83, 0x11D, 0x211, 0x46F, 0x805, 0x10EB, 0x201B, 0x40A9,
    0x8035, 0x1100B,
];

#[derive(Clone)]
pub struct Field {
    pub p: u32,
    pub q: u32,
    /// The q − 1 powers of the modulus's root.
    powers: Vec<u16>,
    logs: Vec<usize>,
}

/// `a + times · b`, digit by digit modulo p.
fn add_digits(p: u32, a: u32, times: u32, b: u32) -> u32 {
    match (a, b) {
        (0, 0) => 0,
        _ => (a % p + times * (b % p)) % p + p * add_digits(p, a / p, times, b / p),
    }
}

/// The powers of a root of the monic `modulus`, if it is primitive.
fn powers_of_root(p: u32, q: u32, modulus: u32) -> Option<Vec<u16>> {
    let times_root = |a: u32| add_digits(p, a * p, (p - a * p / q) % p, modulus);
    let (mut powers, mut power) = (vec![1], times_root(1));
    while power != 1 && powers.len() < q as usize {
        powers.push(power as u16);
        power = times_root(power);
    }
    (powers.len() == q as usize - 1).then_some(powers)
}

impl Field {
    /// `q` must be a prime power.
    pub fn new(q: u32) -> Self {
        let p = (2..=q).find(|&p| q.is_multiple_of(p)).expect("q > 1");
        let powers = match p {
            2 => powers_of_root(p, q, BINARY_MODULI[q.ilog2() as usize - 1]),
            _ => (q..2 * q).find_map(|modulus| powers_of_root(p, q, modulus)),
        };
        let powers = powers.expect("a primitive modulus");
        let mut logs = vec![0; q as usize];
        for (log, &power) in powers.iter().enumerate() {
            logs[usize::from(power)] = log;
        }
        Self { p, q, powers, logs }
    }

    /// m, for GF(2ᵐ).
    pub fn bits(&self) -> usize {
        assert_eq!(self.p, 2, "only binary fields code bytes");
        self.q.ilog2() as usize
    }

    pub fn elements(&self) -> impl Iterator<Item = u16> + use<> {
        0..=(self.q - 1) as u16
    }

    pub fn add(&self, a: u16, b: u16) -> u16 {
        match self.p {
            2 => a ^ b,
            p => add_digits(p, a.into(), 1, b.into()) as u16,
        }
    }

    pub fn neg(&self, a: u16) -> u16 {
        add_digits(self.p, 0, self.p - 1, a.into()) as u16
    }

    pub fn sub(&self, a: u16, b: u16) -> u16 {
        self.add(a, self.neg(b))
    }

    pub fn mul(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            return 0;
        }
        let log = self.logs[usize::from(a)] + self.logs[usize::from(b)];
        self.powers[log.checked_sub(self.powers.len()).unwrap_or(log)]
    }

    /// With 0⁰ = 1.
    pub fn pow(&self, a: u16, exponent: usize) -> u16 {
        match a {
            0 => u16::from(exponent == 0),
            _ => self.powers[self.logs[usize::from(a)] * exponent % self.powers.len()],
        }
    }

    pub fn inv(&self, a: u16) -> u16 {
        assert_ne!(a, 0, "zero has no inverse");
        self.pow(a, self.q as usize - 2)
    }

    pub fn sum(&self, terms: impl IntoIterator<Item = u16>) -> u16 {
        terms.into_iter().fold(0, |sum, term| self.add(sum, term))
    }

    /// `target += factor · source`
    pub fn add_multiple(&self, target: &mut [u16], factor: u16, source: &[u16]) {
        if factor != 0 {
            for (sum, &entry) in target.iter_mut().zip(source) {
                *sum = self.add(*sum, self.mul(factor, entry));
            }
        }
    }
}
