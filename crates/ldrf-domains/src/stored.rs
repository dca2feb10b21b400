//! The serialised form of values.

use ldrf_core::{Constraint, Lattice, Mix, Number, Numeric, Var};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Congruence, Disjunction, PerVariable, Product, Reduction, ValueLattice};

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

    pub(crate) fn restore<D>(&self, from_constraints: fn(&[Constraint]) -> D) -> D {
        from_constraints(&self.constraints)
    }
}

#[derive(Serialize, Deserialize)]
struct Cases<T> {
    version: Version,
    cases: T,
}

impl<T: Serialize, const N: usize> Serialize for Disjunction<T, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Cases { version: Version, cases: self.cases() }.serialize(serializer)
    }
}

impl<'de, T: Mix + Deserialize<'de>, const N: usize> Deserialize<'de> for Disjunction<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Cases::<Vec<T>>::deserialize(deserializer)?.cases.into_iter().collect())
    }
}

#[derive(Serialize, Deserialize)]
struct Parts<A, B> {
    version: Version,
    first: A,
    second: B,
}

impl<A: Serialize, B: Serialize, R> Serialize for Product<A, B, R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Parts { version: Version, first: self.first(), second: self.second() }.serialize(serializer)
    }
}

impl<'de, A, B, R> Deserialize<'de> for Product<A, B, R>
where
    A: Lattice + Deserialize<'de>,
    B: Lattice + Deserialize<'de>,
    R: Reduction<A, B>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Parts { first, second, .. } = Parts::deserialize(deserializer)?;
        let mut product = Self::unreduced(first, second);
        product.share_bottom();
        Ok(product)
    }
}

#[derive(Serialize, Deserialize)]
struct Values<V> {
    version: Version,
    reachable: bool,
    values: Vec<(Var, V)>,
}

impl<V: ValueLattice + Serialize> Serialize for PerVariable<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Values { version: Version, reachable: !self.is_bottom(), values: self.iter().collect() }
            .serialize(serializer)
    }
}

impl<'de, V: ValueLattice + Deserialize<'de>> Deserialize<'de> for PerVariable<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Values { reachable, values, .. } = Values::deserialize(deserializer)?;
        Ok(if reachable { values.into_iter().collect() } else { Self::bottom() })
    }
}

#[derive(Serialize, Deserialize)]
struct Class {
    residue: Number,
    modulus: Number,
}

impl Serialize for Congruence {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Class { residue: self.residue().clone(), modulus: self.modulus().clone() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Congruence {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Class { residue, modulus } = Class::deserialize(deserializer)?;
        Self::new(&residue, &modulus).ok_or_else(|| {
            D::Error::custom(format_args!("`{residue} mod {modulus}` is not a class of integers"))
        })
    }
}
