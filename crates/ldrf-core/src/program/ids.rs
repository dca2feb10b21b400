//! The identifiers of a program's parts.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $prefix:literal,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        pub struct $name(u32);

        impl $name {
            /// The identifier with this index. Builders hand out the indices from 0 in order.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// Its index, for tables beside the program.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}{}", $prefix, self.0)
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    )*};
}

ids! {
    /// A point between two steps of a thread.
    NodeId "n",
    /// A step from one node to another.
    EdgeId "e",
    /// The code of a thread, which may have several instances.
    ThreadId "t",
    /// Code that threads and procedures can call.
    ProcedureId "p",
    /// A lock.
    LockId "l",
    /// An assertion in the source, however many statements check it.
    AssertionId "a",
    /// A call of the source whose callee has been copied into the caller.
    InlinedCallId "i",
    /// A source file.
    SourceId "s",
}

impl SourceId {
    /// The file that the program was read from, as opposed to one that it includes.
    pub const MAIN: Self = Self(0);
}
