//! The Weierstrass semigroup ⟨a, b⟩ of a smooth curve with coprime degrees, and its gonalities.

use super::Bounds;

#[derive(Clone, Copy, Debug)]
pub(super) struct Semigroup {
    /// The smaller generator.
    pub low: u64,
    pub high: u64,
    /// No function that is not constant has a lower degree.
    least_degree: u64,
}

impl Semigroup {
    /// A function of degree γ maps the curve's `points` onto the q + 1 points of the line, at most
    /// γ to each.
    pub fn new([a, b]: [u64; 2], points: u64, q: u64) -> Self {
        Self {
            low: a.min(b),
            high: a.max(b),
            least_degree: points.div_ceil(q + 1),
        }
    }

    /// The count of gaps.
    pub fn genus(self) -> u64 {
        (self.low - 1) * (self.high - 1) / 2
    }

    /// The paper's ι(m): the count of elements up to m, which is the dimension of L(mQ).
    pub fn count(self, m: u64) -> u64 {
        if m + 1 >= 2 * self.genus() {
            return m + 1 - self.genus();
        }
        (0..=m / self.high)
            .map(|j| (m - j * self.high) / self.low + 1)
            .sum()
    }

    /// h_t, the t-th element, with h_1 = 0.
    pub fn element(self, t: u64) -> u64 {
        let (mut from, mut to) = (
            0,
            (t - 1).saturating_mul(self.low).min(t - 1 + self.genus()),
        );
        while from < to {
            let middle = from + (to - from) / 2;
            if self.count(middle) >= t {
                to = middle
            } else {
                from = middle + 1
            }
        }
        from
    }

    /// γ_t, the least degree of a divisor with t independent functions.
    pub fn gonality(self, t: u64) -> Bounds {
        let upper = self.element(t);
        // Past the genus Riemann-Roch decides. With degrees one apart the curve is smooth in the
        // projective plane, and then Noether's theorem makes the semigroup the gonality sequence.
        let is_known = t == 1 || t > self.genus() || self.high == self.low + 1;
        // Otherwise Clifford's theorem holds, and the sequence rises strictly.
        let lower = if is_known {
            upper
        } else {
            (2 * (t - 1)).max(self.least_degree + t - 2)
        };
        let narrow = |value: u64| usize::try_from(value).unwrap_or(usize::MAX);
        Bounds {
            lower: narrow(lower),
            upper: narrow(upper),
        }
    }
}
