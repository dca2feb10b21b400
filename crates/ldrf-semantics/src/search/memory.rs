//! The variables of a state, changed in place.

use super::evaluate::Value;
use super::symbols::Symbols;

/// The most cells of all segments together.
pub(super) const MAX_CELLS: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(super) struct Address {
    /// [`Address::SHARED`], or the stack of an actor.
    pub(super) segment: u32,
    pub(super) offset: u32,
}

impl Address {
    pub(super) const SHARED: u32 = 0;

    pub(super) fn on_stack(actor: usize, offset: u32) -> Self {
        Self { segment: actor as u32 + 1, offset }
    }
}

/// A segment grows when it is written. What lies beyond it is 0, and so is what no
/// frame uses; a call or a spawn therefore costs nothing for the variables that it leaves alone.
#[derive(Default)]
pub(super) struct Memory {
    segments: Vec<Vec<Value>>,
    cells: usize,
    overwritten: Vec<(Address, Value)>,
    pub(super) symbols: Symbols,
}

/// A point to [`rewind`](Memory::rewind) to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    overwritten: u32,
    symbols: u32,
}

impl Memory {
    pub(super) fn get(&self, Address { segment, offset }: Address) -> &Value {
        static ZERO: Value = Value::ZERO;
        self.segments.get(segment as usize).and_then(|it| it.get(offset as usize)).unwrap_or(&ZERO)
    }

    pub(super) fn is_full(&self) -> bool {
        self.cells >= MAX_CELLS
    }

    /// Frees the segments if they are full. All cells must be 0.
    pub(super) fn make_room(&mut self) {
        if self.is_full() {
            (self.segments, self.cells) = (Vec::new(), 0);
        }
    }

    /// Tells by how many cells the segment grew.
    pub(super) fn set(&mut self, address: Address, value: Value) -> usize {
        let (segment, offset) = (address.segment as usize, address.offset as usize);
        if segment >= self.segments.len() {
            self.segments.resize_with(segment + 1, Vec::new);
        }
        let segment = &mut self.segments[segment];
        let growth = (offset + 1).saturating_sub(segment.len());
        if growth > 0 {
            self.cells += growth;
            segment.resize(offset + 1, Value::ZERO);
        }
        let old = self.exchange(address, value);
        self.overwritten.push((address, old));
        growth
    }

    fn exchange(&mut self, Address { segment, offset }: Address, value: Value) -> Value {
        if let Value::Symbol(id) = value {
            self.symbols.retain(id);
        }
        let old = std::mem::replace(&mut self.segments[segment as usize][offset as usize], value);
        if let Value::Symbol(id) = old {
            self.symbols.release(id);
        }
        old
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { overwritten: self.overwritten.len() as u32, symbols: self.symbols.mark() }
    }

    /// Undoes one move.
    pub(super) fn rewind(&mut self, mark: Mark) {
        while self.overwritten.len() > mark.overwritten as usize {
            let Some((address, old)) = self.overwritten.pop() else { break };
            self.exchange(address, old);
        }
        self.symbols.rewind(mark.symbols);
    }
}
