//! Expressions in a normal form, so that equal values can be told by their identifiers.

use indexmap::IndexSet;
use ldrf_core::BinOp;
use rustc_hash::FxBuildHasher;

use crate::ir::{Int, ObjectId, Reg, indices};

indices! {
    PathId,
}

/// A path has at most so many parts.
const SIZE: u8 = 24;

/// Its value changes only if one of its registers is set, or one of its objects allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Path {
    Const(i128),
    /// The address of an object of which there is only one.
    Unique(ObjectId),
    /// That of the latest of several.
    Latest(ObjectId),
    Reg(Reg),
    /// On the way into a callee: one of its registers.
    Parameter(Reg),
    /// Stands for the address or the index that an access is made from.
    Key,
    /// The base of an element, of which only the index matters. It equals nothing, not even itself.
    Unknown,
    /// Its base is no offset itself.
    Offset(PathId, i64),
    /// `start` is the offset of the base in its object, if that is known.
    Element {
        base: PathId,
        start: Option<i64>,
        index: PathId,
        scale: i64,
    },
    /// Of memory that does not change.
    Load(PathId, Int),
    Binary(BinOp, Int, [PathId; 2]),
    Narrowed(Int, PathId),
}

impl Path {
    fn map_operands(self, mut map: impl FnMut(PathId) -> Option<PathId>) -> Option<Self> {
        Some(match self {
            Self::Offset(base, bytes) => Self::Offset(map(base)?, bytes),
            Self::Element { base, start, index, scale } => {
                Self::Element { base: map(base)?, start, index: map(index)?, scale }
            }
            Self::Load(address, int) => Self::Load(map(address)?, int),
            Self::Binary(op, int, [left, right]) => {
                Self::Binary(op, int, [map(left)?, map(right)?])
            }
            Self::Narrowed(int, value) => Self::Narrowed(int, map(value)?),
            leaf => leaf,
        })
    }
}

#[derive(Default)]
pub(super) struct Paths {
    paths: IndexSet<Path, FxBuildHasher>,
    sizes: Vec<u8>,
}

impl Paths {
    /// `None` if it is too large.
    pub(super) fn add(&mut self, path: Path) -> Option<PathId> {
        let path = match path {
            Path::Offset(base, bytes) => match self.split(base) {
                (base, first) if first.checked_add(bytes)? == 0 => return Some(base),
                (base, first) => Path::Offset(base, first + bytes),
            },
            path => path,
        };
        let mut size = 1;
        path.map_operands(|operand| {
            size += self.sizes[operand.index()];
            Some(operand)
        });
        let (index, is_new) = (size <= SIZE).then(|| self.paths.insert_full(path))?;
        self.sizes.extend(is_new.then_some(size));
        Some(PathId::new(index))
    }

    /// Its base, and the constant that it adds.
    pub(super) fn split(&self, id: PathId) -> (PathId, i64) {
        if let Path::Offset(base, bytes) = self[id] { (base, bytes) } else { (id, 0) }
    }

    pub(super) fn contains(&self, id: PathId, test: &impl Fn(Path) -> bool) -> bool {
        let absent = |operand| (!self.contains(operand, test)).then_some(operand);
        test(self[id]) || self[id].map_operands(absent).is_none()
    }

    /// `id` with the parts replaced that `replacement` has one for. `None` if it then still depends on
    /// where a thread is.
    pub(super) fn generalize(
        &mut self,
        id: PathId,
        replacement: &impl Fn(PathId) -> Option<PathId>,
    ) -> Option<PathId> {
        self.rewrite(id, &mut |paths, part| match (replacement(part), paths[part]) {
            (None, Path::Reg(_) | Path::Latest(_)) => Some(None),
            (replaced, _) => replaced.map(Some),
        })
    }

    /// `id` with registers for its parameters.
    pub(super) fn enter(&mut self, id: PathId) -> Option<PathId> {
        self.rewrite(id, &mut |paths, part| match paths[part] {
            Path::Parameter(reg) => Some(paths.add(Path::Reg(reg))),
            _ => None,
        })
    }

    /// `decide` gives the result for a part, or leaves it to the operands.
    fn rewrite(
        &mut self,
        id: PathId,
        decide: &mut impl FnMut(&mut Self, PathId) -> Option<Option<PathId>>,
    ) -> Option<PathId> {
        decide(self, id).unwrap_or_else(|| {
            let path = self[id].map_operands(|operand| self.rewrite(operand, decide))?;
            self.add(path)
        })
    }
}

impl std::ops::Index<PathId> for Paths {
    type Output = Path;

    fn index(&self, id: PathId) -> &Path {
        &self.paths[id.index()]
    }
}
