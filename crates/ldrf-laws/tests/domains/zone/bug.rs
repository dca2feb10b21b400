//! The bugs that can be planted in the zone domain, and the switch that plants one.

use std::cell::Cell;

use ldrf_laws::Group;

macro_rules! bugs {
    ($($bug:ident: $group:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Bug { $($bug,)* }

        /// Each bug, with a group of laws that it breaks.
        pub(super) const BUGS: &[(Bug, Group)] = &[$((Bug::$bug, Group::$group),)*];
    };
}

bugs! {
    WideningClosesItsResult: Widening,
    WideningClosesItsFirstOperand: Widening,
    WideningJoinsLowerBounds: Widening,
    WideningJoinsDifferences: Widening,
    WideningJoinsSmallSteps: Widening,
    WideningIgnoresStrictness: Widening,
    WideningTakesTheThresholdBelow: Widening,
    NarrowingIsAMeet: Narrowing,
    RetainUsesAMaskOf64Bits: Mix,
    ForgetSkipsHighIndices: Mix,
    IndicesAreBytes: Numeric,
    JoinKeepsItsOwnStrictness: Lattice,
    JoinPrefersStrictBounds: Lattice,
    JoinKeepsOneSidedVariables: Lattice,
    JoinHidesALostBound: Lattice,
    InclusionIgnoresStrictness: Lattice,
    InclusionSkipsUnknownVariables: Lattice,
    MeetMakesEqualBoundsStrict: Lattice,
    DisequalityStepsByOne: Numeric,
    RationalsAreRounded: Numeric,
    CoefficientsAreIgnored: Numeric,
    ZeroCyclesAreEmpty: Numeric,
    SumsWrapAt64Bits: Numeric,
    ShiftLeavesDifferences: Numeric,
    NegationIsACopy: Numeric,
    OpenBoundsAreReported: Numeric,
    MixIsAJoin: Mix,
    NoClosureBeforeForget: Precision,
    NoClosureBeforeJoin: Precision,
    MeetLeavesTheClosedFlag: Precision,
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
