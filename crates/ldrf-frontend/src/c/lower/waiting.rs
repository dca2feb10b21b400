//! Read-write locks, semaphores, barriers and one-time initialisation, built from locks and counters.

use ldrf_core::{Action, Comparison};

use super::Lowerer;
use super::access::Target;
use super::call::Call;
use super::mutex::{Patience, State};
use super::order::is;
use super::scalar::Scalar;
use super::value::{Slot, Value};
use crate::c::types::Integer;

pub(super) const READERS: State = State { offset: 4, ty: Integer::Int };
pub(super) const PERMITS: State = State { offset: 0, ty: Integer::Int };
const PARTIES: State = State { offset: 0, ty: Integer::Int };
const ARRIVED: State = State { offset: 4, ty: Integer::Int };
const ROUND: State = State { offset: 8, ty: Integer::Int };
const HAS_RUN: State = State { offset: 1, ty: Integer::UnsignedChar };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Read,
    Write,
}

impl Lowerer<'_> {
    /// A writer holds the lock throughout; a reader only to count itself in and out.
    pub(super) fn lock_shared(&mut self, target: Target, mode: Mode, patience: Patience) -> Value {
        let Some(lock) = self.lock_at(target) else { return self.pretend_to_lock(patience) };
        let is_writing = self.depth_of(lock);
        let error = if let Patience::GivesUp(error) = patience { Some(error) } else { None };
        self.status_of([0].into_iter().chain(error), |this, status| {
            if status != 0 {
                this.taint();
                return Value::Integer(Scalar::unknown((1, status.max(super::mutex::ETIMEDOUT))));
            }
            this.emit(Action::Acquire(lock));
            if mode == Mode::Write {
                let is_free = READERS.compare(this, target, Comparison::Le, 0);
                this.assume(is_free);
                this.assign(is_writing, 1);
            } else {
                READERS.add(this, target, 1);
                this.emit(Action::Release(lock));
            }
            Value::constant(0)
        })
    }

    pub(super) fn unlock_shared(&mut self, target: Target) -> Value {
        if let Some(lock) = self.lock_at(target) {
            let is_writing = self.depth_of(lock);
            self.either(is(is_writing, 0), |this, is_reading| {
                if is_reading {
                    this.emit(Action::Acquire(lock));
                    READERS.add(this, target, -1);
                }
                this.assign(is_writing, 0);
                this.emit(Action::Release(lock));
            });
        }
        Value::constant(0)
    }

    pub(super) fn take_permit(&mut self, semaphore: Target, patience: Patience) -> Value {
        let statuses = if patience == Patience::Waits { &[0][..] } else { &[0, -1] };
        self.status_of(statuses, |this, status| {
            this.atomically(|this| {
                let comparison = if *status == 0 { Comparison::Gt } else { Comparison::Le };
                let is_so = PERMITS.compare(this, semaphore, comparison, 0);
                this.assume(is_so);
                if *status == 0 {
                    PERMITS.add(this, semaphore, -1);
                }
            });
            Value::constant(*status)
        })
    }

    pub(super) fn init_barrier(&mut self, barrier: Target, parties: Value) {
        PARTIES.store(self, barrier, parties);
        ARRIVED.store(self, barrier, Value::constant(0));
        ROUND.store(self, barrier, Value::constant(0));
    }

    pub(super) fn wait_at_barrier(&mut self, barrier: Target) -> Value {
        let round = self.atomically(|this| {
            let round = ROUND.load(this, barrier);
            let round = this.snapshot(round);
            ARRIVED.add(this, barrier, 1);
            let (arrived, parties) = (ARRIVED.load(this, barrier), PARTIES.load(this, barrier));
            this.either(arrived.compare(Comparison::Ge, parties), |this, is_last| {
                if is_last {
                    ARRIVED.store(this, barrier, Value::constant(0));
                    ROUND.add(this, barrier, 1);
                }
            });
            round
        });
        self.atomically(|this| {
            let is_over = ROUND.load(this, barrier).compare(Comparison::Gt, round);
            this.assume(is_over);
        });
        // It is open which thread is told `PTHREAD_BARRIER_SERIAL_THREAD`.
        Value::Integer(Scalar::unknown((-1, 0)))
    }

    pub(super) fn run_once(&mut self, call: Call<'_>) -> Value {
        let (control, function) = (self.pointer_argument(call, 0), self.pointer_argument(call, 1));
        let target = self.only_target(&control, 1).unwrap_or(Target::Elsewhere);
        let Some(lock) = self.lock_at(target) else {
            self.escape(&control);
            self.call_back(&function, &[], call.site);
            return Value::constant(0);
        };
        self.emit(Action::Acquire(lock));
        let is_first = HAS_RUN.compare(self, target, Comparison::Eq, 0);
        self.either(is_first, |this, is_first| {
            if is_first {
                this.for_each_function(&function, Slot::default(), |this, function| {
                    this.dispatch(function, Call { operands: &[], values: &[], ..call })
                });
                HAS_RUN.store(this, target, Value::constant(1));
            }
        });
        self.emit(Action::Release(lock));
        Value::constant(0)
    }
}
