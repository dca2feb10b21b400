//! What reports call locations and guards, and how the pass is printed.

use std::fmt;

use super::places::PlaceId;
use super::{Accesses, Guard, LocationId, Use, Ways, is_allocated};
use crate::ir::{Name, ObjectId, Pos};
use crate::passes::pointers::Others;

/// Locations with the same name are the same in the source if they agree in this. Inlining makes several
/// of one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::passes) enum Identity {
    Object(ObjectId),
    Allocation(Name),
    /// It is named as this access writes it.
    Access(Pos),
}

impl Accesses<'_> {
    pub(super) fn name_locations(&mut self) {
        let mut namers: Vec<Option<&Use<'_>>> = vec![None; self.places.list.len()];
        let mut examples: Vec<Option<PlaceId>> = vec![None; self.locations.count];
        // An access that may be to much else, or that unknown code may have led there, is a poor guide.
        let vagueness = |it: &Use<'_>| {
            let is_open =
                self.cells.pointers.value(&it.access.address).others.any_of(Others::FOREIGN);
            (it.access.label.is_none(), is_open, it.pos.line)
        };
        for it in &self.uses {
            for (place, _) in it.places(self.cells, &self.places) {
                let namer = &mut namers[place.index()];
                *namer = namer.filter(|known| vagueness(known) <= vagueness(it)).or(Some(it));
                let own = self.locations.of_place(place).map(|(own, _)| own);
                if let Some(location) = self.locations.cloud(it.key).or(own) {
                    examples[location.index()].get_or_insert(place);
                }
            }
        }
        let of_place = |id: PlaceId| {
            let (place, namer) = (&self.places[id], namers[id.index()]);
            let label = namer.and_then(|it| it.access.label.as_deref());
            let identity = match (&self.cells.module[place.object], namer) {
                (object, Some(it)) if object.shape.is_none() && label.is_some() => {
                    Identity::Access(Pos { call: None, ..it.pos })
                }
                (object, _) if is_allocated(object.storage) => {
                    Identity::Allocation(object.name.clone())
                }
                _ => Identity::Object(place.object),
            };
            (self.cells.path(place.object, place.region, label), identity)
        };
        let name = |index: usize| match examples[index].map(of_place) {
            _ if self.locations.is_wild(LocationId::new(index)) => Some((
                "memory behind pointers that cannot be followed".to_owned(),
                Identity::Access(Pos::default()),
            )),
            Some((name, identity)) if index >= self.places.list.len() => {
                Some((format!("{name}, or one of many other places"), identity))
            }
            named => named,
        };
        self.names = (0..self.locations.count).map(name).collect();
    }

    pub(in crate::passes) fn name(&self, location: LocationId) -> (String, Identity) {
        self.names[location.index()].clone().expect("a location that is touched has an example")
    }

    /// The name of the lock that it stands for, or else nothing.
    pub(in crate::passes) fn lock_name(&self, guard: Guard) -> String {
        self.lock_sets
            .get(&guard)
            .map(|set| self.cells.locks.name(self.cells, *set))
            .unwrap_or_default()
    }
}

/// A line for each touch, and for each cell whose loads and stores show its accesses.
impl fmt::Display for Accesses<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for cell in self.shown_by.iter().flatten() {
            writeln!(f, "{}: shown by its loads and stores", self.cells.name(*cell))?;
        }
        for it in &self.uses {
            for touch in self.touches(it.access, Ways::All) {
                let (function, name) =
                    (&self.cells.module[it.function].name, self.name(touch.location).0);
                write!(
                    f,
                    "{name}: {:?} {:?} in {function} at line {}",
                    touch.kind, touch.element, it.pos.line
                )?;
                for (guard, mode) in touch.guards {
                    match guard {
                        Guard::Element(_) => write!(f, ", Element")?,
                        Guard::Field(_) => write!(f, ", Field")?,
                        Guard::Own | Guard::Given | Guard::Part => write!(f, ", {guard:?}")?,
                        _ => write!(f, ", {mode:?} `{}`", self.lock_name(guard))?,
                    }
                }
                writeln!(f)?;
            }
        }
        Ok(())
    }
}
