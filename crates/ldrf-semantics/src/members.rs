//! Who holds which members of families.

use ldrf_core::{Action, LockId, LockMode, Var};

use crate::Instance;

/// By instance, and then in the order of taking. Values choose members, so they are not part of
/// [`Control`](crate::Control).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Members<V>(Vec<(Instance, LockId, V, LockMode)>);

impl<V: PartialEq> Members<V> {
    /// Each hold, with its family and the value that chose the member.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Instance, LockId, &V, LockMode)> {
        self.0.iter().map(|(holder, family, member, mode)| (*holder, *family, member, *mode))
    }

    pub(crate) fn holders(
        &self,
        family: LockId,
        member: &V,
    ) -> impl Iterator<Item = (Instance, LockMode)> {
        self.iter().filter(move |it| it.1 == family && it.2 == member).map(|it| (it.0, it.3))
    }

    /// Lets `instance` take `action`, and tells whether it can as far as members have a say.
    pub(crate) fn perform<S>(
        &mut self,
        instance: Instance,
        action: &Action<S>,
        load: impl FnOnce(Var) -> V,
    ) -> bool {
        match *action {
            Action::AcquireMember(family, key, mode) => {
                let member = load(key);
                let is_free = self.holders(family, &member).all(|(_, held)| !held.excludes(mode));
                if is_free {
                    let vacancy = self.0.partition_point(|hold| hold.0 <= instance);
                    self.0.insert(vacancy, (instance, family, member, mode));
                }
                is_free
            }
            Action::ReleaseMember(family, key) => {
                let member = load(key);
                let hold = self
                    .0
                    .iter()
                    .rposition(|it| (it.0, it.1) == (instance, family) && it.2 == member);
                hold.map(|position| self.0.remove(position)).is_some()
            }
            _ => true,
        }
    }
}
