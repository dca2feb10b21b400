//! How a random walk schedules its threads.

use crate::random::Random;

/// When a running instance loses its turn, counted in its steps that are not eager.
#[derive(Clone, Copy)]
pub(super) enum Preemption {
    /// After so many. Some failures need the threads in lockstep.
    Every(usize),
    /// With a chance of one in so many.
    OneIn(usize),
}

/// Who gets the turn then.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Successor {
    /// The one that has waited longest, so a preempted instance waits for all the others.
    Longest,
    Any,
}

/// Which of several moves an instance takes.
#[derive(Clone, Copy)]
pub(super) enum Habit {
    None,
    /// Nearly always the first, or the last, so that a loop with a free condition runs long.
    First,
    Last,
}

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub(super) preemption: Preemption,
    pub(super) successor: Successor,
    pub(super) habit: Habit,
    /// The most steps of any kind in one turn, so that a busy wait ends.
    pub(super) patience: usize,
}

impl Style {
    pub(super) const RESTLESS: Self = Self {
        preemption: Preemption::OneIn(2),
        successor: Successor::Any,
        habit: Habit::None,
        patience: 512,
    };
    pub(super) const STEADY: Self = Self {
        preemption: Preemption::Every(1 << 12),
        successor: Successor::Longest,
        habit: Habit::None,
        patience: 1 << 14,
    };

    pub(super) fn any(random: &mut Random) -> Self {
        use Preemption::{Every, OneIn};
        let preemptions = [
            Every(1),
            Every(1 + random.below(6)),
            OneIn(1),
            OneIn(2),
            OneIn(4),
            OneIn(16),
            OneIn(128),
            Every(usize::MAX),
        ];
        let preemption = random.among(&preemptions);
        let successor = match preemption {
            Every(1..=6) => Successor::Longest,
            _ => random.among(&[Successor::Longest, Successor::Any]),
        };
        let habit = random.among(&[Habit::None, Habit::None, Habit::First, Habit::Last]);
        Self {
            preemption,
            successor,
            habit,
            patience: random.among(&[48, 512, usize::MAX, usize::MAX]),
        }
    }
}
