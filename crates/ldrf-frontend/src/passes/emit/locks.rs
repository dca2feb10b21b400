//! Operations on locks.

use ldrf_core::{Action, Comparison, Cond, Expr, LockId};

use super::Emitter;
use super::term::Term;
use crate::ir::{Lock, LockOp, Relock, Remark};
use crate::passes::cells::{LockCase, LockKey};

const NOTE: &str = "a lock that cannot be identified";

impl Emitter<'_, '_> {
    pub(super) fn lock(&mut self, lock: &Lock) {
        let set = self.cells.pointers.value(&lock.address);
        let cases = self.cells.locks.cases(set.id);
        let is_modelled = |case: &LockCase| !matches!(case, LockCase::Unmodelled(..));
        if lock.op == LockOp::Spoil || !cases.iter().any(is_modelled) {
            self.discard(&lock.address);
            return self.pretend(lock);
        }
        let address = self.address(&lock.address);
        address
            .nullable
            .iter()
            .filter(|it| !it.is_steady)
            .for_each(|pointer| self.read_only(pointer.clone()));
        // Where the lock is known, a guard would only cost precision.
        let is_known = cases.len() == 1 && !set.others.is_open();
        let cases = cases.into_iter().map(Some).chain(set.others.is_open().then_some(None));
        self.any_of(cases, |this, case| {
            let Some(case) = case else { return this.pretend(lock) };
            if !is_known {
                let (object, region) = case.region();
                let [first, end] =
                    [region.first, region.end()].map(|it| this.symbols.address(object, it));
                this.assume(address.between(first, end - 1));
            }
            match case {
                LockCase::Plain(key) => {
                    let id = this.symbols.lock(key);
                    this.plain(lock, id, |_| {});
                }
                LockCase::Counted(key) => this.counted(lock, key),
                LockCase::Unmodelled(..) => this.pretend(lock),
            }
        });
    }

    fn status(&mut self, lock: &Lock, status: i128) {
        self.set(lock.status, Term::constant(status).expr);
    }

    /// An operation on a lock that excludes nobody.
    fn pretend(&mut self, lock: &Lock) {
        let may_refuse = match lock.relock {
            Relock::Blocks | Relock::Counts => false,
            Relock::IsRefused => true,
            Relock::AsStored(_) => self.cells.locks.has_types,
        };
        let is_attempt = matches!(lock.op, LockOp::Attempt | LockOp::AttemptShare);
        if is_attempt || matches!(lock.op, LockOp::Acquire | LockOp::Share) {
            self.symbols
                .remarks
                .insert(Remark::Assumes("no deadlock on a lock that cannot be identified".into()));
            self.symbols.remarks.insert(Remark::Synchronises);
            self.approximate(NOTE);
        }
        let may_be_busy = is_attempt || lock.op == LockOp::Probe;
        match if may_refuse {
            Lock::REFUSED
        } else if may_be_busy {
            Lock::BUSY
        } else {
            Lock::DONE
        } {
            Lock::DONE => self.status(lock, Lock::DONE),
            greatest => {
                let any = self.unknown((Lock::DONE, greatest), NOTE);
                self.set(lock.status, any.expr);
            }
        }
    }

    /// `then` follows an acquire.
    fn plain(&mut self, lock: &Lock, id: LockId, then: impl Fn(&mut Self)) {
        let (done, may_be_busy) = match lock.op {
            LockOp::Acquire => (Action::Acquire(id), false),
            LockOp::Attempt => (Action::Acquire(id), true),
            LockOp::Share => (Action::AcquireShared(id), false),
            LockOp::AttemptShare => (Action::AcquireShared(id), true),
            LockOp::Release | LockOp::Unshare => (Action::Release(id), false),
            LockOp::Probe => (Action::Skip, self.register(lock.status).is_some()),
            LockOp::Abandon | LockOp::Spoil => (Action::Skip, false),
        };
        let ways =
            [Some((done, Lock::DONE)), may_be_busy.then_some((Action::Busy(id), Lock::BUSY))];
        self.any_of(ways.into_iter().flatten(), |this, (action, status)| {
            let acquires = matches!(action, Action::Acquire(_));
            this.step(action);
            if (lock.op, status) == (LockOp::AttemptShare, Lock::BUSY) {
                this.approximate(
                    "an attempt to read-lock that fails although only readers hold the lock",
                );
            }
            if acquires {
                then(this);
            }
            this.status(lock, status);
        });
    }

    fn counted(&mut self, lock: &Lock, key: LockKey) {
        let (id, depth) = (self.symbols.lock(key), self.symbols.depth(key));
        let is = |comparison, value: i32| Cond::Compare(comparison, depth.into(), value.into());
        let deepest = if matches!(lock.relock, Relock::IsRefused) { 1 } else { 2 };
        match lock.op {
            LockOp::Acquire | LockOp::Attempt | LockOp::Share | LockOp::AttemptShare => self
                .any_of([true, false], |this, is_first| {
                    this.assume(is(if is_first { Comparison::Eq } else { Comparison::Ne }, 0));
                    if is_first {
                        this.plain(lock, id, |this| this.assign(depth, 1))
                    } else {
                        this.relock(lock, key)
                    }
                }),
            LockOp::Release | LockOp::Abandon => self.any_of(0..=deepest, |this, held| {
                this.assume(is(if held < deepest { Comparison::Eq } else { Comparison::Ge }, held));
                match held {
                    0 => return this.status(lock, Lock::REFUSED),
                    2 if lock.op == LockOp::Release => this.assign(depth, Expr::from(depth) - 1),
                    _ => {
                        this.assign(depth, 0);
                        this.step(Action::Release(id));
                    }
                }
                this.status(lock, Lock::DONE);
            }),
            LockOp::Unshare | LockOp::Probe | LockOp::Spoil => self.plain(lock, id, |_| {}),
        }
    }

    /// The thread takes a lock that it holds.
    fn relock(&mut self, lock: &Lock, key: LockKey) {
        const COUNTS: i128 = 1;
        const IS_REFUSED: i128 = 2;
        let answer = match &lock.relock {
            Relock::Blocks => Term::constant(0),
            Relock::Counts => Term::constant(COUNTS),
            Relock::IsRefused => Term::constant(IS_REFUSED),
            Relock::AsStored(load) => self.value(load),
        };
        let (answer, depth) = (self.steady(answer), self.symbols.depth(key));
        let ranges = [
            (COUNTS, COUNTS),
            (IS_REFUSED, IS_REFUSED),
            (i128::MIN, 0),
            (IS_REFUSED + 1, i128::MAX),
        ];
        self.any_of(ranges, |this, range| {
            this.assume(answer.within(range));
            match range.0 {
                COUNTS => {
                    this.assign(depth, Expr::from(depth) + 1);
                    this.status(lock, Lock::DONE);
                }
                IS_REFUSED => this.status(lock, Lock::REFUSED),
                _ if lock.op == LockOp::Attempt => this.status(lock, Lock::BUSY),
                _ => {
                    let id = this.symbols.lock(key);
                    this.step(Action::Acquire(id));
                    this.assume(false.into());
                }
            }
        });
    }
}
