//! The constraints of each instruction.

use super::solver::{Constraint, Solver};
use super::target::{Shift, Target};
use super::{Others, SetId};
use crate::ir::{
    Access, Call, Callee, Expr, FunctionId, Instr, Int, ObjectId, Provenance, Reach, Reg, Remark,
};

/// No object lies this near to address 0.
pub(in crate::passes) const FIRST_ADDRESS: i128 = 4096;

fn register(frame: SetId, reg: Reg) -> SetId {
    SetId::new(frame.index() + reg.index())
}

impl<'m> Solver<'m> {
    /// The set of the first register of `function`, whose constraints count from now on.
    pub(super) fn reach(&mut self, function: FunctionId) -> SetId {
        if let Some(frame) = self.result.frames[function.index()] {
            return frame;
        }
        let frame = self.new_set(Others::default());
        for _ in 1..self.result.module[function].registers.len() {
            self.new_set(Others::default());
        }
        self.result.frames[function.index()] = Some(frame);
        self.unvisited.push(function);
        frame
    }

    pub(super) fn visit(&mut self, function: FunctionId) {
        let (frame, module) = (self.reach(function), self.result.module);
        for edge in &module[function].edges {
            let old = if let Instr::Store(access, _) = &edge.instr { Some(access) } else { None };
            edge.instr.for_each_operand(&mut |operand| _ = self.evaluate(operand, frame, old));
            self.instruction(&edge.instr, frame);
        }
    }

    fn set_of(&self, expr: &Expr) -> SetId {
        self.result.value(expr).id
    }

    /// Its operands have been evaluated.
    fn instruction(&mut self, instr: &'m Instr, frame: SetId) {
        match instr {
            Instr::Let(values) => values
                .iter()
                .for_each(|(reg, value)| self.copy(self.set_of(value), register(frame, *reg))),
            Instr::Peek(reg, value) => self.copy(self.set_of(value), register(frame, *reg)),
            Instr::Store(access, value) => match self.set_of(value) {
                Self::EMPTY | Self::NULL => {}
                Self::SMALL | Self::NUMBER
                    if access.ty.max_size() < self.result.module.word.size() => {}
                value => self
                    .constrain(self.set_of(&access.address), Constraint::Store(value, access.ty)),
            },
            Instr::Call(call) => match &call.callee {
                Callee::Direct(function) => self.bind(call, frame, *function),
                Callee::Pointer(pointer) => {
                    self.constrain(self.set_of(pointer), Constraint::Call(call, frame))
                }
            },
            Instr::Spawn(spawn) => {
                let passed: Vec<_> =
                    spawn.arguments.iter().map(|argument| self.set_of(argument)).collect();
                self.pass(spawn.function, &passed);
                self.passed.extend(passed);
            }
            Instr::Escape(value) => self.constrain(self.set_of(value), Constraint::Escape),
            Instr::Lend(value) => self.constrain(self.set_of(value), Constraint::Lend),
            Instr::Clobber(Reach::Exported, _) => self.export_all(),
            Instr::CallBack => self.call_back(),
            Instr::Remark(Remark::Interrupts { jump: Some(jump), .. }) => _ = self.reach(*jump),
            _ => {}
        }
    }

    /// Returns the set of the result.
    fn pass(&mut self, function: FunctionId, arguments: &[SetId]) -> SetId {
        let (frame, callee) = (self.reach(function), &self.result.module[function]);
        for (index, argument) in arguments.iter().enumerate() {
            let parameter = callee.parameters.get(index).copied().or(callee.rest);
            parameter.into_iter().for_each(|reg| self.copy(*argument, register(frame, reg)));
        }
        callee.result.map_or(Self::EMPTY, |reg| register(frame, reg))
    }

    pub(super) fn bind(&mut self, call: &'m Call, frame: SetId, function: FunctionId) {
        if self.bound_calls.insert((std::ptr::from_ref(call), function)) {
            let arguments: Vec<_> =
                call.arguments.iter().map(|argument| self.set_of(&argument.value)).collect();
            let result = self.pass(function, &arguments);
            call.result.into_iter().for_each(|reg| self.copy(result, register(frame, reg)));
        }
    }

    pub(super) fn call_from_outside(&mut self, function: FunctionId) {
        let count = self.result.module[function].parameters.len() + 1;
        let result = self.pass(function, &vec![Self::OUTSIDE; count]);
        self.constrain(result, Constraint::Escape);
    }

    /// The set of `expr`, in the value of a store to `old` if there is one.
    pub(super) fn evaluate(&mut self, expr: &Expr, frame: SetId, old: Option<&Access>) -> SetId {
        expr.for_each_operand(&mut |operand| _ = self.evaluate(operand, frame, old));
        let word = self.result.module.word;
        let holds_address = |int: Int| int.bits >= word.bits;
        let set = match expr {
            Expr::Const(_) => return self.set_of(expr),
            Expr::Address(object) => return self.address(*object),
            Expr::Input(_) => Self::NUMBER,
            Expr::Truth(_) => Self::SMALL,
            Expr::Reg(reg) => register(frame, *reg),
            Expr::Load(access) => self.load(access),
            Expr::Old => old.map_or(Self::EMPTY, |access| self.load(access)),
            Expr::Unknown(unknown) => match unknown.provenance {
                Provenance::None => Self::EMPTY,
                Provenance::Number => Self::NUMBER,
                Provenance::Foreign => Self::FOREIGN,
                Provenance::Outside => Self::OUTSIDE,
                Provenance::Operands => {
                    self.union(unknown.operands.iter().map(|it| self.set_of(it)).collect())
                }
            },
            Expr::Difference(_, operands) if operands[1].as_const().is_none() => Self::NUMBER,
            Expr::Index(_, operands) if operands[0].as_const().is_some() => {
                self.computed(&**operands)
            }
            Expr::Binary(.., operands) | Expr::Difference(_, operands) => {
                self.computed(&**operands)
            }
            Expr::Convert(from, to, value) if !holds_address(*from) && holds_address(*to) => {
                self.union(vec![self.set_of(value), Self::NUMBER])
            }
            Expr::Convert(_, _, value) => self.set_of(value),
            Expr::Step(step, base) => self.shifted(base, Shift::Step(*step)),
            Expr::Index(scale, operands) => {
                let bytes = operands[1]
                    .as_const()
                    .map(|index| Int::I64.wrap(index * i128::from(*scale)) as i64);
                self.shifted(&operands[0], bytes.map_or(Shift::Variable(*scale), Shift::Constant))
            }
            Expr::Choice(_, operands) => {
                self.union(operands.iter().map(|it| self.set_of(it)).collect())
            }
            Expr::Then(operands) => self.set_of(&operands[1]),
            Expr::Either(reg, value) => self.union(vec![register(frame, *reg), self.set_of(value)]),
        };
        self.remember(expr, set);
        set
    }

    fn address(&mut self, object: ObjectId) -> SetId {
        if self.result.addresses[object.index()] == Self::EMPTY {
            let set = self.new_set(Others::default());
            self.result.addresses[object.index()] = set;
            self.add_target(set, Target::start_of(object));
        }
        self.result.addresses[object.index()]
    }

    fn load(&mut self, access: &Access) -> SetId {
        let address = self.set_of(&access.address);
        if let Some(set) = self.loads.get(&(address, access.ty)) {
            return *set;
        }
        let set = self.new_set(Others::default());
        self.loads.insert((address, access.ty), set);
        self.constrain(address, Constraint::Load(set, access.ty));
        set
    }

    /// What arithmetic on `operands` may lead to, also in pieces that are narrower than an address.
    fn computed(&mut self, operands: &[Expr]) -> SetId {
        let sources: Vec<_> =
            operands.iter().map(|it| self.set_of(it)).filter(|it| *it > Self::NUMBER).collect();
        if sources.is_empty() {
            return Self::NUMBER;
        }
        let set = self.new_set(Others::NUMBER);
        sources
            .into_iter()
            .for_each(|it| self.constrain(it, Constraint::Shift(set, Shift::Anywhere)));
        set
    }

    fn shifted(&mut self, base: &Expr, shift: Shift) -> SetId {
        let base = self.set_of(base);
        if let Some(set) = self.shifts.get(&(base, shift)) {
            return *set;
        }
        let set = self.new_set(Others::default());
        self.shifts.insert((base, shift), set);
        self.constrain(base, Constraint::Shift(set, shift));
        set
    }

    fn union(&mut self, mut sets: Vec<SetId>) -> SetId {
        sets.retain(|set| *set != Self::EMPTY);
        if sets.len() < 2 {
            return sets.pop().unwrap_or(Self::EMPTY);
        }
        let union = self.new_set(Others::default());
        sets.into_iter().for_each(|set| self.constrain(set, Constraint::Copy(union)));
        union
    }
}
