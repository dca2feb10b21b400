//! Copying one function, in an order in which what is known at each node is final.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::known::Known;
use super::plan::is_step;
use super::{Ending, Inliner, Job, Unwinding};
use crate::ir::{
    Access, Argument, Builder, CallId, Cond, CountedLoop, Edge, Expr, Function, FunctionId, Instr,
    Node, Object, ObjectId, Pos, Reg, Remark, Scalar, Sort, Spawn, Storage, Substitution,
};
use crate::passes::groups::Groups;
use crate::passes::loops::Loops;

/// The most trips of a loop that is unrolled for its threads, for its indices, and of nested ones.
const THREAD_TRIPS: usize = 16;
const INDEX_TRIPS: usize = 32;
const NESTED_TRIPS: usize = 64;

/// What copying a function needs to know of it.
pub(super) struct Outline {
    loops: Loops,
    outgoing: Groups,
    /// By register: the positions at which it is set, and the end of those that may read it.
    sets: Groups,
    read_until: Vec<usize>,
    /// Before each position: the size of the code, and how often it starts or joins a thread.
    sums: Vec<(usize, usize)>,
    counted: FxHashMap<Node, usize>,
}

/// Where the copies of the edges into a node lead.
#[derive(Clone)]
pub(super) struct Arrival {
    pub node: Node,
    known: Known,
    /// The node has been made for paths to meet at.
    is_junction: bool,
}

impl Arrival {
    pub(super) fn at(node: Node) -> Self {
        Self { node, known: Known::default(), is_junction: false }
    }

    fn make_junction(&mut self, code: &mut Builder) {
        if !std::mem::replace(&mut self.is_junction, true) {
            let junction = code.node();
            code.edge(std::mem::replace(&mut self.node, junction), junction, None, Instr::Skip);
        }
    }
}

/// One copy of a function.
struct Activation<'m> {
    function: &'m Function,
    outline: Rc<Outline>,
    first_register: usize,
    unwinding: Unwinding,
    objects: FxHashMap<ObjectId, ObjectId>,
    arrivals: Vec<Option<Arrival>>,
}

impl Activation<'_> {
    fn arrive(&mut self, code: &mut Builder, target: Node, from: Node, known: Known) {
        match &mut self.arrivals[target.index()] {
            Some(arrival) => {
                arrival.make_junction(code);
                code.edge(from, arrival.node, None, Instr::Skip);
                arrival.known.meet(&known);
            }
            vacant => *vacant = Some(Arrival { known, ..Arrival::at(from) }),
        }
    }

    /// The register of the source that `reg` is a copy of, unless it is a caller's.
    fn original(&self, reg: Reg) -> Option<usize> {
        reg.index()
            .checked_sub(self.first_register)
            .filter(|index| *index < self.function.registers.len())
    }
}

/// Puts the copies of registers and objects, and what is known, into an instruction.
struct Copier<'a, 'm> {
    inliner: &'a mut Inliner<'m>,
    activation: &'a mut Activation<'m>,
    known: &'a Known,
    /// Loads give what was last seen stored.
    is_guessing: bool,
}

impl Substitution for Copier<'_, '_> {
    fn register(&mut self, reg: Reg) -> Reg {
        Reg::new(self.activation.first_register + reg.index())
    }

    fn read(&mut self, reg: Reg) -> Expr {
        let reg = self.register(reg);
        self.known.get(reg).cloned().unwrap_or(Expr::Reg(reg))
    }

    fn object(&mut self, object: ObjectId) -> ObjectId {
        let Inliner { source, result, thread_locals, plan, .. } = &mut *self.inliner;
        let copies = match source[object].storage {
            Storage::Stack | Storage::Heap | Storage::Thread => &mut self.activation.objects,
            Storage::PerThread if plan.is_flat => thread_locals,
            _ => return object,
        };
        *copies.entry(object).or_insert_with(|| result.add_object(source[object].clone()))
    }

    fn load(&mut self, access: Access) -> Expr {
        let (Some((id, offset)), Scalar::Int(int)) = (access.address.as_address(), access.ty)
        else {
            return access.load();
        };
        let object = &self.inliner.result[id];
        let is_inside = offset >= 0 && object.size.is_some_and(|size| offset < size);
        let value = match self.inliner.guesses.get(&(id, offset)) {
            Some(guess) if self.is_guessing => guess.map(Expr::Const),
            _ if is_inside
                && object.storage == Storage::Static
                && (object.is_constant || self.is_guessing) =>
            {
                object.first_value(offset, int)
            }
            _ => None,
        };
        value.unwrap_or_else(|| access.load())
    }

    fn are_distinct(&self, first: ObjectId, second: ObjectId) -> Option<bool> {
        let is_code =
            |object: ObjectId| matches!(self.inliner.result[object].storage, Storage::Code(_));
        (is_code(first) && is_code(second)).then_some(first != second)
    }
}

impl<'m> Inliner<'m> {
    fn outline(&mut self, id: FunctionId) -> Rc<Outline> {
        if let Some(outline) = &self.outlines[id.index()] {
            return outline.clone();
        }
        let function = &self.source[id];
        let loops = Loops::of(function);
        let outgoing = Groups::new(
            function.nodes,
            function.edges.iter().enumerate().map(|(index, it)| (it.from.index(), index)),
        );
        let (mut sets, mut read_until, mut sums) =
            (Vec::new(), vec![0_usize; function.registers.len()], vec![(0_usize, 0_usize)]);
        for (position, node) in loops.order.iter().enumerate() {
            let (mut size, mut threads) = sums[position];
            for instr in outgoing
                .of(*node)
                .map(|edge: usize| &function.edges[edge].instr)
                .filter(|it| is_step(it))
            {
                instr.for_each_set(|reg: Reg| sets.push((reg.index(), position)));
                instr.walk(&mut |expr| {
                    if let Expr::Reg(reg) = expr {
                        read_until[reg.index()] = loops.around(position).end;
                    }
                });
                let callee = instr
                    .callee()
                    .map(|it| self.plan.facts[it.index()])
                    .filter(|it| it.is_inlined)
                    .unwrap_or_default();
                size = size.saturating_add(1 + callee.size);
                threads += usize::from(
                    callee.manages_threads || matches!(instr, Instr::Spawn(_) | Instr::Join(..)),
                );
            }
            sums.push((size, threads));
        }
        function.result.into_iter().for_each(|reg| read_until[reg.index()] = usize::MAX);
        let counted =
            function.loops.iter().enumerate().map(|(index, it)| (it.head, index)).collect();
        let outline = Outline {
            sets: Groups::new(function.registers.len(), sets),
            loops,
            outgoing,
            read_until,
            sums,
            counted,
        };
        self.outlines[id.index()].insert(Rc::new(outline)).clone()
    }

    /// Copies a function whose registers start at `first_register`. Gives where it returns and unwinds.
    pub(super) fn copy(
        &mut self,
        code: &mut Builder,
        id: FunctionId,
        first_register: usize,
        unwinding: Unwinding,
        start: Arrival,
    ) -> [Option<Arrival>; 2] {
        let (function, outline) = (&self.source[id], self.outline(id));
        if function.edges.is_empty() {
            return [None, None];
        }
        let all = 0..outline.loops.order.len();
        let mut activation = Activation {
            function,
            outline,
            first_register,
            unwinding,
            objects: FxHashMap::default(),
            arrivals: vec![None; function.nodes],
        };
        activation.arrivals[Function::ENTRY.index()] = Some(start);
        self.copy_range(code, &mut activation, all);
        [Function::EXIT, Function::UNWIND].map(|end| activation.arrivals[end.index()].take())
    }

    fn copy_range(
        &mut self,
        code: &mut Builder,
        activation: &mut Activation<'m>,
        mut positions: Range<usize>,
    ) {
        let outline = activation.outline.clone();
        while let Some(position) = positions.next() {
            let node = outline.loops.order[position];
            if let Some(inner) = outline.loops.loop_at(position) {
                positions.start = inner.end;
                self.copy_loop(code, activation, inner);
            } else if let Some(arrival) =
                activation.arrivals[node].take_if(|_| outline.outgoing.of(node).len() > 0)
            {
                self.copy_node(code, activation, position, arrival);
            }
        }
    }

    /// Peeling trips off a loop is right however many it makes. The last copy is the loop itself.
    fn copy_loop(
        &mut self,
        code: &mut Builder,
        activation: &mut Activation<'m>,
        positions: Range<usize>,
    ) {
        let outline = activation.outline.clone();
        let (head, body) =
            (outline.loops.order[positions.start], positions.start + 1..positions.end);
        if let Some(trips) = self.trips(activation, &positions) {
            let outer = self.unrolled;
            self.unrolled *= trips.max(1);
            // One more, for the test that ends it.
            for _ in 0..=trips {
                let Some(arrival) = activation.arrivals[head].take() else { break };
                self.copy_node(code, activation, positions.start, arrival);
                self.copy_range(code, activation, body.clone());
            }
            self.unrolled = outer;
        }

        let mut entries = outline.loops.order[positions.clone()]
            .iter()
            .filter_map(|node| activation.arrivals[*node].as_ref());
        let Some(mut known) = entries.next().map(|first| first.known.clone()) else { return };
        entries.for_each(|other| known.meet(&other.known));
        known.forget(|reg| {
            activation.original(reg).is_some_and(|it| outline.sets.has_within(it, &positions))
        });
        let junction = code.node();
        if let Some(entry) = &activation.arrivals[head] {
            code.edge(entry.node, junction, None, Instr::Skip);
        }
        let arrival = Arrival { node: junction, known, is_junction: true };
        activation.arrivals[head] = Some(arrival.clone());
        self.copy_node(code, activation, positions.start, arrival);
        self.copy_range(code, activation, body);
        activation.arrivals[head] = None;
    }

    /// How many trips a loop seems to make, if it is worth unrolling.
    fn trips(
        &mut self,
        activation: &mut Activation<'m>,
        positions: &Range<usize>,
    ) -> Option<usize> {
        let (outline, function) = (activation.outline.clone(), activation.function);
        let head = Node::new(outline.loops.order[positions.start]);
        let CountedLoop { counter, comparison, bound, stride, is_subscript, .. } =
            &function.loops[*outline.counted.get(&head)?];
        let ((size_before, threads_before), (size, threads)) =
            (outline.sums[positions.start], outline.sums[positions.end]);
        let has_threads = threads > threads_before;
        let most = match () {
            () if has_threads => THREAD_TRIPS,
            () if *is_subscript && self.plan.is_small => INDEX_TRIPS,
            () => return None,
        };
        let known = activation.arrivals[head.index()].as_ref()?.known.clone();
        let mut copier =
            Copier { inliner: self, activation, known: &known, is_guessing: has_threads };
        let (first, bound) = (
            counter.substitute(&mut copier).as_const()?,
            bound.substitute(&mut copier).as_const()?,
        );
        let goes_on = |trip: &usize| {
            comparison.holds(&(first + *trip as i128 * stride).into(), &bound.into())
        };
        let trips = (0..=most)
            .find(|trip| !goes_on(trip))
            .filter(|trips| trips * self.unrolled <= NESTED_TRIPS)?;
        self.plan.spare = self.plan.spare.checked_sub(trips.saturating_mul(size - size_before))?;
        Some(trips)
    }

    fn copy_node(
        &mut self,
        code: &mut Builder,
        activation: &mut Activation<'m>,
        position: usize,
        mut arrival: Arrival,
    ) {
        let (outline, function) = (activation.outline.clone(), activation.function);
        arrival.known.drop_dead(|reg| {
            activation.original(reg).is_some_and(|it| outline.read_until[it] <= position)
        });
        for edge in
            outline.outgoing.of(outline.loops.order[position]).map(|edge| &function.edges[edge])
        {
            code.here = arrival.node;
            // Code that the source does not write is shown at the place of its caller.
            code.pos =
                if edge.pos.line > 0 { Pos { call: self.call, ..edge.pos } } else { code.pos };
            self.copy_edge(code, activation, edge, arrival.known.clone());
        }
    }

    fn copy_edge(
        &mut self,
        code: &mut Builder,
        activation: &mut Activation<'m>,
        edge: &Edge,
        mut known: Known,
    ) {
        if let Instr::Allocate(object, ..) = edge.instr
            && self.source[object].storage != Storage::Stack
        {
            activation.objects.remove(&object);
        }
        let instr = edge.instr.substitute(&mut Copier {
            inliner: self,
            activation,
            known: &known,
            is_guessing: false,
        });
        instr.for_each_set(|reg| known.forget(|other| other == reg));
        match instr {
            Instr::Skip
            | Instr::Branch(Cond::Const(true))
            | Instr::Remark(Remark::Interrupts { .. }) => {}
            Instr::Branch(Cond::Const(false)) => {
                return edge
                    .other
                    .into_iter()
                    .for_each(|other| activation.arrive(code, other, code.here, known.clone()));
            }
            Instr::Branch(_) if edge.other.is_some() => {
                let [yes, no] = [(); 2].map(|()| code.node());
                code.edge(code.here, yes, Some(no), instr);
                edge.other
                    .into_iter()
                    .for_each(|other| activation.arrive(code, other, no, known.clone()));
                code.here = yes;
            }
            Instr::Let(values) => assign(code, values, &mut known),
            Instr::Call(call) => {
                let Some(callee) = edge.instr.callee() else { return };
                let unwinding = if edge.other == Some(Function::UNWIND) {
                    activation.unwinding
                } else {
                    Unwinding::IsCaught
                };
                let [returned, unwound] =
                    self.call(code, callee, call.arguments, call.result, unwinding);
                if let Some((end, other)) = unwound.zip(edge.other) {
                    activation.arrive(code, other, end.node, known.clone());
                }
                let Some(end) = returned else { return };
                call.result
                    .and_then(|reg| Some((reg, end.known.get(reg)?)))
                    .into_iter()
                    .for_each(|(reg, value)| learn(code, &mut known, reg, value));
                code.here = end.node;
            }
            Instr::Spawn(spawn) => self.spawn(code, *spawn),
            instr => {
                match &instr {
                    Instr::Allocate(object, Some(Expr::Const(size)), _) => {
                        self.result[*object].size = i64::try_from(*size)
                            .ok()
                            .filter(|it| (0..Object::MAX_SIZE).contains(it));
                    }
                    Instr::Store(access, value) => self
                        .guesses
                        .extend(access.address.as_address().map(|at| (at, value.as_const()))),
                    _ => {}
                }
                code.push(instr);
            }
        }
        activation.arrive(code, edge.to, code.here, known);
    }

    /// Writes a call. Gives where it returns, knowing only its `result`, and where it unwinds.
    pub(super) fn call(
        &mut self,
        code: &mut Builder,
        id: FunctionId,
        arguments: Vec<Argument>,
        result: Option<Reg>,
        unwinding: Unwinding,
    ) -> [Option<Arrival>; 2] {
        let (callee, pos) = (&self.source[id], code.pos);
        let bindings = code.bindings(callee, arguments);
        let (ends, value) = if self.plan.facts[id.index()].is_inlined {
            let first_register = code.function.registers.len();
            let copy = |reg: Reg| Reg::new(first_register + reg.index());
            code.function.registers.extend(callee.registers.iter().cloned());
            let mut known = Known::default();
            assign(
                code,
                bindings.into_iter().map(|(reg, value)| (copy(reg), value)).collect(),
                &mut known,
            );
            let outer = (self.call, self.is_in_source);
            if callee.is_source && std::mem::replace(&mut self.is_in_source, true) {
                self.call = Some(CallId::new(self.result.inlined_calls.len()));
                self.result.inlined_calls.push((callee.name.clone(), Pos { call: outer.0, ..pos }));
            }
            let ends = self.copy(
                code,
                id,
                first_register,
                unwinding,
                Arrival { known, ..Arrival::at(code.here) },
            );
            (self.call, self.is_in_source) = outer;
            let known = |reg| ends[0].as_ref().and_then(|end| end.known.get(reg).cloned());
            let value = callee.result.map(|reg| known(copy(reg)).unwrap_or(Expr::Reg(copy(reg))));
            (ends, value)
        } else {
            let arguments: Vec<_> = bindings
                .into_iter()
                .map(|(reg, value)| Argument::new(value, callee.sort(reg)))
                .collect();
            let received = callee
                .result
                .filter(|_| result.is_some())
                .map(|reg| code.temporary(callee.sort(reg)));
            let may_unwind = unwinding == Unwinding::IsCaught && self.plan.may_unwind[id.index()];
            let endings =
                [Some((Ending::Returns, received)), may_unwind.then_some((Ending::Unwinds, None))];
            let ends = endings.map(|ending| {
                let (ending, received) = ending?;
                let end = code.node();
                code.edge(
                    code.here,
                    end,
                    None,
                    Instr::call(self.procedure(id, ending), arguments.clone(), received),
                );
                Some(Arrival::at(end))
            });
            (ends, received.map(Expr::Reg))
        };

        let [returned, unwound] = ends;
        code.pos = pos;
        let returned = returned.map(|end| {
            code.here = end.node;
            let mut known = Known::default();
            if let Some(target) = result {
                let sort = code.function.sort(target);
                let value = match value.zip(callee.result) {
                    Some((value, reg)) => code.coerce(value, callee.sort(reg), sort),
                    None => code.unset(sort, "the result of a function that has none"),
                };
                assign(code, vec![(target, value)], &mut known);
            }
            Arrival { known, ..Arrival::at(code.here) }
        });
        [returned, unwound]
    }

    fn spawn(&mut self, code: &mut Builder, spawn: Spawn) {
        // In the new thread, the address of a thread-local object would be that of its own.
        let is_common =
            |(object, _): (ObjectId, i64)| self.result[object].storage != Storage::PerThread;
        let is_constant =
            |value: &Expr| value.as_const().is_some() || value.as_address().is_some_and(is_common);
        let run = spawn.arguments.iter().find_map(|argument| self.result.code_at(argument));
        let name = self.source[run.unwrap_or(spawn.function)].name.clone();
        let constants =
            spawn.arguments.iter().map(|it| is_constant(it).then(|| it.clone())).collect();
        // The constants stay, as what the new thread can reach.
        let (mut arguments, named): (Vec<_>, Vec<_>) =
            spawn.arguments.into_iter().partition(|it| !is_constant(it));
        arguments.extend(named);
        let function = self.schedule(Job::Thread(spawn.function, name, constants));
        code.push(Instr::Spawn(Box::new(Spawn { handle: spawn.handle, function, arguments })));
    }
}

fn assign(code: &mut Builder, values: Vec<(Reg, Expr)>, known: &mut Known) {
    values.iter().for_each(|(reg, value)| learn(code, known, *reg, value));
    if !values.is_empty() {
        code.push(Instr::Let(values));
    }
}

/// A named number stands for itself unless it is a constant, so that facts are in the source's terms.
fn learn(code: &Builder, known: &mut Known, reg: Reg, value: &Expr) {
    let register = &code.function.registers[reg.index()];
    let is_copy = matches!(value, Expr::Reg(_) | Expr::Convert(..)) && register.name.is_none();
    if value.as_const().is_some()
        || value.as_address().is_some()
        || is_copy
        || register.sort == Sort::Address
    {
        known.learn(reg, value, |reg| code.function.registers[reg.index()].name.is_none());
    }
}
