//! The `curve:` family: functions evaluated at the points of A(y) = B(x).

use std::collections::{BTreeMap, BTreeSet};

use super::field::Field;
use super::matrix::{Matrix, columns, echelon};
use super::{Code, renumber};

/// The terms `(c, i, j)`, each for c·xⁱ·yʲ, with distinct exponents and c ≠ 0.
pub type Polynomial = Vec<(u16, usize, usize)>;

const X: (u16, usize, usize) = (1, 1, 0);
const Y: (u16, usize, usize) = (1, 0, 1);

/// The key that gives the space of functions.
#[derive(Clone, Debug)]
pub enum Space {
    M(usize),
    K(usize),
    Ell(Vec<Option<usize>>),
}

/// The keys of a `curve:` spec.
#[derive(Clone, Debug)]
pub struct Curve {
    pub q: u32,
    pub a: Polynomial,
    pub b: Polynomial,
    pub space: Space,
    pub by_x: bool,
    pub phi1: Option<Polynomial>,
    pub phi2: Option<Polynomial>,
    pub r: Option<usize>,
    pub fibres: Option<usize>,
    pub betas: Option<Vec<u16>>,
    pub availability: bool,
    pub xor: bool,
}

/// A point of the code, with the values of φ1 and φ2 and the factor that `xor=1` gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub phi1: u16,
    pub phi2: u16,
    pub xy: [u16; 2],
    pub factor: u16,
}

/// All that a code is evaluated from.
pub struct Layout {
    pub r: usize,
    pub fibres: Vec<Vec<Point>>,
    /// `(j, i)` for each function φ1ʲ·φ2ⁱ.
    pub monomials: Vec<(usize, usize)>,
}

fn evaluate(field: &Field, f: &Polynomial, [x, y]: [u16; 2]) -> u16 {
    let term = |&(c, i, j)| field.mul(c, field.mul(field.pow(x, i), field.pow(y, j)));
    field.sum(f.iter().map(term))
}

fn degree(f: &Polynomial) -> usize {
    f.iter().map(|&(_, i, j)| i + j).max().unwrap_or(0)
}

fn spell(f: &Polynomial) -> String {
    let term = |&(c, i, j): &(u16, usize, usize)| format!("{c}*x^{i}*y^{j}");
    f.iter().map(term).collect::<Vec<_>>().join("+")
}

fn values_of_phi2(fibre: &[Point]) -> usize {
    let values: BTreeSet<u16> = fibre.iter().map(|point| point.phi2).collect();
    values.len()
}

fn require(condition: bool, cause: &'static str) -> Result<(), &'static str> {
    condition.then_some(()).ok_or(cause)
}

impl Point {
    /// The value of φ1ʲ·φ2ⁱ, times the point's factor.
    pub fn value(&self, field: &Field, (j, i): (usize, usize)) -> u16 {
        let monomial = field.mul(field.pow(self.phi1, j), field.pow(self.phi2, i));
        field.mul(self.factor, monomial)
    }
}

impl Curve {
    /// `a` and `b` list `(coefficient, exponent)`. The other keys have their defaults.
    pub fn new(q: u32, a: &[(u16, usize)], b: &[(u16, usize)], space: Space) -> Self {
        Self {
            q,
            a: a.iter().map(|&(c, j)| (c, 0, j)).collect(),
            b: b.iter().map(|&(c, i)| (c, i, 0)).collect(),
            space,
            by_x: false,
            phi1: None,
            phi2: None,
            r: None,
            fibres: None,
            betas: None,
            availability: false,
            xor: false,
        }
    }

    pub fn spec(&self) -> String {
        let list = |entries: Vec<String>| entries.join("/");
        let ell = |ell: &Option<usize>| ell.map_or("-".into(), |ell| ell.to_string());
        let keys = [
            Some(format!("curve:q={}", self.q)),
            Some(format!("A={},B={}", spell(&self.a), spell(&self.b))),
            Some(match &self.space {
                Space::M(m) => format!("m={m}"),
                Space::K(k) => format!("k={k}"),
                Space::Ell(ells) => format!("ell={}", list(ells.iter().map(ell).collect())),
            }),
            self.by_x.then(|| "by=x".into()),
            self.phi1.as_ref().map(|f| format!("phi1={}", spell(f))),
            self.phi2.as_ref().map(|f| format!("phi2={}", spell(f))),
            self.r.map(|r| format!("r={r}")),
            self.fibres.map(|count| format!("fibres={count}")),
            (self.betas.as_ref())
                .map(|betas| format!("betas={}", list(betas.iter().map(u16::to_string).collect()))),
            self.availability.then(|| "availability=2".into()),
            self.xor.then(|| "xor=1".into()),
        ];
        keys.into_iter().flatten().collect::<Vec<_>>().join(",")
    }

    /// φ1 and φ2.
    fn functions(&self) -> [Polynomial; 2] {
        let [first, second] = if self.by_x { [X, Y] } else { [Y, X] }.map(|term| vec![term]);
        match (self.phi1.clone(), self.phi2.clone()) {
            (Some(phi1), Some(phi2)) => [phi1, phi2],
            (Some(phi1), None) if phi1 == second => [phi1, first],
            (Some(phi1), None) => [phi1, second],
            (None, Some(phi2)) if phi2 == first => [second, phi2],
            (None, Some(phi2)) => [first, phi2],
            (None, None) => [first, second],
        }
    }

    /// The sizes of a full fibre of φ1 and of φ2, if those are the two coordinates.
    fn coordinate_fibres(&self) -> Option<[usize; 2]> {
        match self.functions() {
            both if both == [[Y], [X]] => Some([degree(&self.b), degree(&self.a)]),
            both if both == [[X], [Y]] => Some([degree(&self.a), degree(&self.b)]),
            _ => None,
        }
    }

    /// The pole order of `f`. Once the equation has removed the powers of y from deg A up, no two
    /// terms have the same order.
    fn pole_order(&self, field: &Field, f: &Polynomial) -> usize {
        let (a, b) = (degree(&self.a), degree(&self.b));
        let lead = self.a.iter().find(|term| term.2 == a).expect("a top term");
        let minus_b = self.b.iter().map(|&(c, i, j)| (field.neg(c), i, j));
        let zero: Polynomial = self.a.iter().copied().chain(minus_b).collect();
        let mut terms: BTreeMap<_, _> = f.iter().map(|&(c, i, j)| ((j, i), c)).collect();
        while let Some((&(j, i), &c)) = terms.last_key_value().filter(|(key, _)| key.0 >= a) {
            let factor = field.mul(c, field.inv(lead.0));
            for &(d, di, dj) in &zero {
                let term = terms.entry((j - a + dj, i + di)).or_default();
                *term = field.sub(*term, field.mul(factor, d));
            }
            terms.retain(|_, c| *c != 0);
        }
        terms.keys().map(|(j, i)| i * a + j * b).max().unwrap_or(0)
    }

    /// Every fibre of φ1, in order.
    fn all_fibres(&self, field: &Field) -> Vec<Vec<Point>> {
        // The x and the y at which both sides take each value.
        let mut sides = vec![(Vec::new(), Vec::new()); self.q as usize];
        for t in field.elements() {
            let [b, a] = [&self.b, &self.a].map(|side| usize::from(evaluate(field, side, [t, t])));
            sides[b].0.push(t);
            sides[a].1.push(t);
        }
        if self.availability {
            sides.retain(|(xs, ys)| xs.len() == degree(&self.b) && ys.len() == degree(&self.a));
        }
        let [phi1, phi2] = self.functions();
        let mut points = Vec::new();
        for (xs, ys) in &sides {
            for xy in xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y])) {
                points.push(Point {
                    phi1: evaluate(field, &phi1, xy),
                    phi2: evaluate(field, &phi2, xy),
                    xy,
                    factor: 1,
                });
            }
        }
        points.sort();
        let fibres = points.chunk_by(|one, next| one.phi1 == next.phi1);
        fibres.map(<[Point]>::to_vec).collect()
    }

    fn monomials(
        &self,
        field: &Field,
        r: usize,
        fibres: usize,
    ) -> Result<Vec<(usize, usize)>, &'static str> {
        let cap = match (self.availability, self.coordinate_fibres()) {
            (false, _) => usize::MAX,
            (true, Some([_, other])) if other >= 2 => other - 2,
            _ => return Err("no second recovery set"),
        };
        let up_to = |ell: usize, i: usize| (0..=ell.min(cap)).map(move |j| (j, i));
        let (a, b) = (degree(&self.a), degree(&self.b));
        let coprime = (2..=a).all(|d| a % d + b % d != 0);
        let orders = coprime.then(|| self.functions().map(|f| self.pole_order(field, &f)));
        require(!orders.iter().flatten().any(|&v| v == 0), "a constant φ")?;
        match (&self.space, orders) {
            (Space::Ell(ells), _) => {
                require(ells.len() <= r, "more degrees than r")?;
                require(ells.iter().flatten().all(|&l| l <= cap), "above the cap")?;
                let given = (0..).zip(ells).filter_map(|(i, ell)| Some((i, (*ell)?)));
                Ok(given.flat_map(|(i, ell)| up_to(ell, i)).collect())
            }
            (&Space::M(m), Some([v1, v2])) => {
                let given = (0..r).filter(|i| i * v2 <= m);
                Ok(given.flat_map(|i| up_to((m - i * v2) / v1, i)).collect())
            }
            (&Space::K(k), Some([v1, v2])) => {
                let mut all: Vec<_> = (0..r).flat_map(|i| up_to(fibres - 1, i)).collect();
                all.sort_by_key(|&(j, i)| (j * v1 + i * v2, i));
                Ok(all.get(..k).ok_or("too few monomials")?.to_vec())
            }
            (_, None) => Err("degrees not coprime"),
        }
    }

    /// The points and the functions, or why the keys name no code.
    pub fn layout(&self, field: &Field) -> Result<Layout, &'static str> {
        let mut fibres = self.all_fibres(field);
        let full = match self.coordinate_fibres() {
            Some([size, _]) => size,
            None => fibres.iter().map(|f| values_of_phi2(f)).max().unwrap_or(0),
        };
        let r = self.r.unwrap_or(full.saturating_sub(1));
        require(0 < r && r < full, "no such locality")?;
        fibres.retain(|fibre| values_of_phi2(fibre) > r);
        if let Some(betas) = &self.betas {
            fibres.retain(|fibre| betas.contains(&fibre[0].phi1));
            require(fibres.len() == betas.len(), "a beta with no fibre")?;
        }
        if let Some(count) = self.fibres {
            require(count <= fibres.len(), "too few fibres")?;
            fibres.truncate(count);
        }
        require(!fibres.is_empty(), "no fibre")?;
        for fibre in fibres.iter_mut().filter(|_| self.xor) {
            require(r + 1 == full && fibre.len() == full, "no XOR repair")?;
            let product = |at: usize| {
                let rest = (0..full).filter(|&other| other != at);
                let differences = rest.map(|other| field.sub(fibre[at].phi2, fibre[other].phi2));
                differences.fold(1, |product, factor| field.mul(product, factor))
            };
            let products: Vec<u16> = (0..full).map(product).collect();
            for (point, &own) in fibre.iter_mut().zip(&products) {
                point.factor = field.mul(products[0], field.inv(own));
            }
        }
        let monomials = self.monomials(field, r, fibres.len())?;
        require(!monomials.is_empty(), "an empty space")?;
        for point in fibres.iter().flatten().filter(|_| self.availability) {
            // Where φ2 is constant, a function is a polynomial in φ1. It needs a point to spare.
            let size = fibres
                .iter()
                .flatten()
                .filter(|p| p.phi2 == point.phi2)
                .count();
            let fits = |&(j, i): &(usize, usize)| j + 2 <= size || field.pow(point.phi2, i) == 0;
            require(monomials.iter().all(fits), "no second recovery set")?;
        }
        Ok(Layout {
            r,
            fibres,
            monomials,
        })
    }

    /// The code, or why the keys name none.
    pub fn code(&self) -> Result<Code, &'static str> {
        let field = Field::new(self.q);
        let layout = self.layout(&field)?;
        let points = layout.fibres.concat();
        let values = |&monomial| points.iter().map(|p| p.value(&field, monomial)).collect();
        let functions: Matrix = layout.monomials.iter().map(values).collect();
        let (reduced, data) = echelon(&field, functions);

        let others = (0..points.len()).filter(|at| !data.contains(at));
        let order: Vec<usize> = data.iter().copied().chain(others).collect();
        let mut next = 0..;
        let fibres: Vec<Vec<usize>> = (layout.fibres.iter())
            .map(|fibre| next.by_ref().take(fibre.len()).collect())
            .collect();
        Ok(Code {
            spec: self.spec(),
            generator: columns(&reduced, &order),
            groups: renumber(&fibres, &order),
            points: order.iter().map(|&at| points[at].xy).collect(),
            field,
        })
    }
}
