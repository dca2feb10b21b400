//! A [`Number`] as text: `-12` or `7/2`.

use std::fmt;
use std::str::FromStr;

use num_bigint::BigInt;

use super::{Number, Repr};

/// The text is neither an integer nor a fraction with a denominator other than 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not an integer or a fraction such as -7/2")]
pub struct ParseNumberError(String);

impl FromStr for Number {
    type Err = ParseNumberError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let integer = |digits: &str| match digits.parse::<i64>() {
            Ok(small) => Some(Number::from(small)),
            Err(_) => digits.parse::<BigInt>().ok().map(Number::from),
        };
        let number = match text.split_once('/') {
            None => integer(text),
            Some((top, bottom)) => {
                integer(top).zip(integer(bottom)).and_then(|(top, bottom)| top.checked_div(&bottom))
            }
        };
        number.ok_or_else(|| ParseNumberError(text.to_owned()))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small { numerator, denominator: 1 } => fmt::Display::fmt(numerator, f),
            Repr::Small { numerator, denominator } => write!(f, "{numerator}/{denominator}"),
            _ => match self.parts() {
                Some((numerator, 1)) => fmt::Display::fmt(&numerator, f),
                Some((numerator, denominator)) => {
                    let digits = format!("{}/{denominator}", numerator.unsigned_abs());
                    f.pad_integral(numerator >= 0, "", &digits)
                }
                None => fmt::Display::fmt(&self.as_big(), f),
            },
        }
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// As a string, because the numbers of most formats round.
#[cfg(feature = "serde")]
impl serde::Serialize for Number {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Number {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
