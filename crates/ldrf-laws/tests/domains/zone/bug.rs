//! The bugs that can be planted in the zone domain, and the switch that plants one.

use std::cell::Cell;

use ldrf_laws::Group;

macro_rules! bugs {
    ($($bug:ident: $group:ident $law:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Bug { $($bug,)* }

        /// Each bug, with the group and a part of the name of a law that it breaks.
        pub(super) const BUGS: &[(Bug, Group, &str)] = &[$((Bug::$bug, Group::$group, $law),)*];
    };
}

bugs! {
    WideningClosesItsResult: Widening "settles",
    WideningClosesItsFirstOperand: Widening "settles",
    WideningJoinsLowerBounds: Widening "settles",
    WideningJoinsDifferences: Widening "settles",
    WideningJoinsSmallSteps: Widening "settles",
    WideningIgnoresStrictness: Widening "widening",
    WideningTakesTheThresholdBelow: Widening "widening",
    NarrowingIsAMeet: Narrowing "settles",
    RetainUsesAMaskOf64Bits: Mix "frees",
    ForgetSkipsHighIndices: Mix "frees",
    IndicesAreBytes: Numeric "",
    JoinKeepsItsOwnStrictness: Lattice "join",
    JoinPrefersStrictBounds: Lattice "join",
    JoinKeepsOneSidedVariables: Lattice "join",
    JoinHidesALostBound: Lattice "reports change",
    InclusionIgnoresStrictness: Lattice "leq implies inclusion",
    InclusionSkipsUnknownVariables: Lattice "leq",
    MeetMakesEqualBoundsStrict: Lattice "meet keeps",
    DisequalityStepsByOne: Numeric "assume keeps",
    RationalsAreRounded: Numeric "assume keeps",
    CoefficientsAreIgnored: Numeric "assume keeps",
    ZeroCyclesAreEmpty: Numeric "keeps",
    SumsWrapAt64Bits: Numeric "",
    ShiftLeavesDifferences: Numeric "assign keeps",
    NegationIsACopy: Numeric "assign keeps",
    OpenBoundsAreReported: Numeric "bounds contain",
    MixIsAJoin: Mix "mix keeps",
    NoClosureBeforeForget: Precision "equivalent",
    NoClosureBeforeJoin: Precision "",
    MeetLeavesTheClosedFlag: Precision "equivalent",
}

thread_local! {
    static PLANTED: Cell<Option<Bug>> = const { Cell::new(None) };
}

pub(super) fn plant(bug: Option<Bug>) {
    PLANTED.set(bug);
}

impl Bug {
    pub(super) fn is_planted(self) -> bool {
        PLANTED.get() == Some(self)
    }
}
