//! The serialised form of values.

use ldrf_core::{Constraint, Numeric};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The `version` field of every serialised value.
pub(crate) struct Version;

impl Version {
    const CURRENT: u32 = 1;
}

impl Serialize for Version {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(Self::CURRENT)
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            Self::CURRENT => Ok(Self),
            other => Err(D::Error::custom(format_args!(
                "format version {other} is not supported; this library reads version {}",
                Self::CURRENT
            ))),
        }
    }
}

/// A value of any convex domain, so that one domain can read what another wrote.
#[derive(Serialize, Deserialize)]
pub(crate) struct Convex {
    version: Version,
    constraints: Vec<Constraint>,
}

impl Convex {
    pub(crate) fn of(value: &impl Numeric) -> Self {
        Self { version: Version, constraints: value.constraints() }
    }

    pub(crate) fn restore<D: Numeric>(&self) -> D {
        D::from_constraints(&self.constraints)
    }
}
