//! The text of a spec: `family:key=value,…`, in any letter case and with any blanks.

mod expression;
mod polynomial;

pub(crate) use polynomial::Polynomial;

use crate::error::{Result, ensure, error, quote};
use crate::field::Field;

/// The longest spec, in bytes.
pub(crate) const MAX_LEN: usize = 4096;

/// The most shards of any code.
pub(crate) const MAX_SHARDS: usize = 4096;

/// A spec cut into its parts, in lower case and without blanks.
pub(crate) struct Spec {
    pub family: String,
    pairs: Vec<(String, String)>,
    /// The most shards that the caller accepts.
    pub max_shards: Option<usize>,
}

impl Spec {
    pub fn parse(text: &str) -> Result<Self> {
        ensure!(
            text.len() <= MAX_LEN,
            Spec,
            "the spec is longer than the limit of {MAX_LEN} bytes"
        );
        let clean = without_blanks(text)?;
        let (family, rest) = clean.split_once(':').ok_or_else(|| {
            let text = quote(text);
            error!(
                Spec,
                "the spec {text} has no family: write it like `lrc:k=12,groups=2,global=2`"
            )
        })?;
        let mut spec = Self {
            family: family.to_owned(),
            pairs: Vec::new(),
            max_shards: None,
        };
        for pair in rest.split(',').filter(|pair| !pair.is_empty()) {
            let (key, value) = (pair.split_once('='))
                .filter(|(key, value)| !key.is_empty() && !value.is_empty())
                .ok_or_else(|| error!(Spec, "{} is not of the form key=value", quote(pair)))?;
            ensure!(
                !spec.has(key),
                Spec,
                "the key {} is given twice",
                quote(key)
            );
            spec.set(key, value.to_owned());
        }
        Ok(spec)
    }

    /// Refuses a code of this many shards, if the caller accepts fewer. Each family
    /// asks before it builds any table.
    pub fn admit(&self, shards: usize) -> Result<()> {
        let most = self.max_shards.unwrap_or(usize::MAX);
        ensure!(
            shards <= most,
            Spec,
            "the code has {shards} shards, and max_shards allows {most}"
        );
        Ok(())
    }

    /// Refuses any key but these.
    pub fn allow(&self, keys: &[&str]) -> Result<()> {
        for (key, _) in &self.pairs {
            ensure!(
                keys.iter().any(|known| known.eq_ignore_ascii_case(key)),
                Spec,
                "unknown key {}: the keys of `{}:` are {}",
                quote(key),
                self.family,
                keys.join(", ")
            );
        }
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        let pair = self
            .pairs
            .iter()
            .find(|pair| pair.0.eq_ignore_ascii_case(key));
        pair.map(|pair| pair.1.as_str())
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn set(&mut self, key: &str, value: String) {
        self.remove(key);
        self.pairs.push((key.to_owned(), value));
    }

    pub fn remove(&mut self, key: &str) {
        self.pairs.retain(|pair| !pair.0.eq_ignore_ascii_case(key));
    }

    /// Turns the absence of a key's value into an error.
    pub fn required<T>(&self, key: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| error!(Spec, "`{}:` needs the key `{key}`", self.family))
    }

    pub fn number(&self, key: &str) -> Result<Option<usize>> {
        self.get(key).map(|text| number(key, text)).transpose()
    }

    /// A number that must be given, and be `least` or more.
    pub fn at_least(&self, key: &str, least: usize) -> Result<usize> {
        let value = self.required(key, self.number(key)?)?;
        ensure!(
            value >= least,
            Spec,
            "{key}={value} is too small: it must be at least {least}"
        );
        Ok(value)
    }

    /// The field of the key `q`.
    pub fn field(&self) -> Result<std::sync::Arc<Field>> {
        Field::new(self.required("q", self.number("q")?)? as u64)
    }

    pub fn polynomial(&self, key: &str, field: &Field) -> Result<Option<Polynomial>> {
        let parse = |text| {
            expression::parse(text, field)
                .map_err(|cause| error!(Spec, "in {key}={}: {cause}", quote(text)))
        };
        self.get(key).map(parse).transpose()
    }
}

/// A whole number, or a power such as `2^6`. The limit keeps sums and products of numbers exact.
pub(crate) fn number(key: &str, text: &str) -> Result<usize> {
    const LIMIT: u32 = 1 << 30;
    let (base, exponent) = text.split_once('^').unwrap_or((text, "1"));
    let is_number = |digits: &str| !digits.is_empty() && digits.bytes().all(|c| c.is_ascii_digit());
    ensure!(
        is_number(base) && is_number(exponent),
        Spec,
        "`{key}` takes a whole number, not {}",
        quote(text)
    );
    let power = || {
        base.parse::<u32>()
            .ok()?
            .checked_pow(exponent.parse().ok()?)
    };
    let value = power()
        .filter(|&value| value <= LIMIT)
        .map(|value| value as usize);
    value.ok_or_else(|| error!(Spec, "{key}={} is too large", quote(text)))
}

fn without_blanks(text: &str) -> Result<String> {
    let mut clean = String::with_capacity(text.len());
    let is_blank = |c: char| c.is_whitespace() || c == '\u{FEFF}';
    for word in text.split(is_blank) {
        // Joining `x^3 2` into `x^32` would name another code in silence.
        let is_digit = |c: char| c.is_ascii_digit();
        ensure!(
            !(clean.ends_with(is_digit) && word.starts_with(is_digit)),
            Spec,
            "a blank splits a number, before {}",
            quote(word)
        );
        clean.extend(word.chars().map(|c| {
            if c == '−' {
                '-'
            } else {
                c.to_ascii_lowercase()
            }
        }));
    }
    Ok(clean.replace("**", "^"))
}
