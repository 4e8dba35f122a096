//! `rs:` with each of its keys, and `matrix:`.

use super::Code;
use super::field::Field;
use super::matrix::{Matrix, echelon};

/// The values of the key `matrix`.
pub const NAMES: [&str; 6] = [
    "cauchy",
    "backblaze",
    "power",
    "jerasure",
    "zfec",
    "vand-inv",
];

/// The parity rows of the code of all polynomials of degree below k, at `points`.
fn through(field: &Field, k: usize, points: Vec<u16>) -> Matrix {
    let powers = |e| points.iter().map(|&x| field.pow(x, e)).collect();
    let generator = echelon(field, (0..k).map(powers).collect()).0;
    let column = |shard: usize| generator.iter().map(|row| row[shard]).collect();
    (k..points.len()).map(column).collect()
}

fn parity_rows(field: &Field, name: &str, k: usize, m: usize) -> Matrix {
    let table = |entry: &dyn Fn(usize, usize) -> u16| -> Matrix {
        let row = |i| (0..k).map(|j| entry(i, j)).collect();
        (0..m).map(row).collect()
    };
    let powers = (0..).map(|e| field.pow(2, e));
    let first = if k + m > 256 { 4096 } else { k };
    match name {
        "cauchy" => table(&|i, j| field.inv(((first + i) ^ j) as u16)),
        "backblaze" => through(field, k, (0..(k + m) as u16).collect()),
        "power" => table(&|i, j| field.pow(2, i * j)),
        "zfec" => through(
            field,
            k,
            [0].into_iter().chain(powers).take(k + m).collect(),
        ),
        "vand-inv" => through(field, k, powers.take(k + m).collect()),
        "jerasure" => {
            let mut rows = parity_rows(field, "cauchy", k, m);
            rows[m - 1] = vec![1; k];
            let rows = table(&|i, j| field.mul(rows[i][j], field.inv(rows[0][j])));
            table(&|i, j| field.mul(rows[i][j], field.inv(rows[i][0])))
        }
        _ => panic!("no matrix is named {name}"),
    }
}

/// The code of these parity rows. The shards that `groups` leave out form one more group.
fn with_rows(spec: String, field: Field, rows: &Matrix, mut groups: Vec<Vec<usize>>) -> Code {
    let k = rows[0].len();
    let word = |data: usize| {
        let own = (0..k).map(|shard| u16::from(shard == data));
        own.chain(rows.iter().map(|row| row[data])).collect()
    };
    groups.iter_mut().for_each(|group| group.sort());
    groups.sort();
    let grouped = groups.concat();
    groups.push(
        (0..k + rows.len())
            .filter(|s| !grouped.contains(s))
            .collect(),
    );
    groups.retain(|group| !group.is_empty());
    Code {
        spec,
        field,
        generator: (0..k).map(word).collect(),
        groups,
        points: Vec::new(),
    }
}

/// `rs:k=…,m=…,matrix=…`, and `groups=…` unless that is 0.
pub fn rs(k: usize, m: usize, name: &str, count: usize) -> Code {
    let field = Field::new(if k + m > 256 { 65536 } else { 256 });
    let mut rows = parity_rows(&field, name, k, m);
    let (mut groups, mut next) = (Vec::new(), 0..);
    for group in 0..count {
        let run: Vec<usize> = next.by_ref().take((k + group) / count).collect();
        rows.push((0..k).map(|data| u16::from(run.contains(&data))).collect());
        groups.push([run, vec![k + m + group]].concat());
    }
    let mut spec = format!("rs:k={k},m={m},matrix={name}");
    if count > 0 {
        spec += &format!(",groups={count}");
    }
    with_rows(spec, field, &rows, groups)
}

/// The groups that the zeros of `rows` show.
fn groups_of(rows: &Matrix) -> Vec<Vec<usize>> {
    let k = rows[0].len();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for weight in 1..=k {
        for (row, parity) in rows.iter().zip(k..) {
            let data: Vec<usize> = (0..k).filter(|&j| row[j] != 0).collect();
            if data.len() != weight {
                continue;
            }
            let shared = |group: &Vec<usize>| data.iter().filter(|j| group.contains(j)).count();
            if groups.iter().all(|group| shared(group) == 0) {
                groups.push([data, vec![parity]].concat());
            } else if let Some(group) = groups.iter_mut().find(|group| shared(group) == weight) {
                group.push(parity);
            }
        }
    }
    groups
}

/// `matrix:k=…,rows=…`, and `groups=…` if they are `stated`.
pub fn matrix(rows: &Matrix, stated: Option<Vec<Vec<usize>>>) -> Code {
    let hex = |row: &Vec<u16>| row.iter().map(|entry| format!("{entry:02x}")).collect();
    let texts: Vec<String> = rows.iter().map(hex).collect();
    let mut spec = format!("matrix:k={},rows={}", rows[0].len(), texts.join("/"));
    if let Some(groups) = &stated {
        let sum = |group: &Vec<usize>| {
            let members: Vec<String> = group.iter().map(usize::to_string).collect();
            members.join("+")
        };
        let sums: Vec<String> = groups.iter().map(sum).collect();
        spec += &format!(",groups={}", sums.join("/"));
    }
    let groups = stated.unwrap_or_else(|| groups_of(rows));
    with_rows(spec, Field::new(256), rows, groups)
}
