//! The intermediate language as text.

use std::fmt::{self, Display, Formatter};

use ldrf_core::IntType;

use super::{
    Access, Callee, Cond, Expr, Extent, Function, FunctionId, Instr, Module, Node, ObjectId, Reg,
    Scalar, Step,
};

impl Module {
    /// A name that no other object has.
    pub(crate) fn object_name(&self, object: ObjectId) -> String {
        format!("{}@{}", self[object].name, object.index())
    }

    pub(crate) fn register_name(function: &Function, reg: Reg) -> String {
        let name = function.registers[reg.index()].name.as_deref();
        format!("{}%{}", name.unwrap_or_default(), reg.index())
    }
}

/// Each function that has code, with an edge on each line.
impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, function) in self.function_ids().zip(&self.functions) {
            if !function.edges.is_empty() {
                let printer = Printer { module: self, function };
                let parameters = function.parameters.iter().chain(&function.rest);
                let parameters = list(parameters.map(|reg| printer.reg(*reg)));
                let result = function.result.map(|reg| printer.reg(reg)).unwrap_or_default();
                writeln!(f, "function {}#{}({parameters}) {result}", function.name, id.index())?;
                printer.body(f)?;
            }
        }
        Ok(())
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn node(node: Node) -> String {
    match node {
        Function::ENTRY => "entry".to_owned(),
        Function::EXIT => "exit".to_owned(),
        Function::UNWIND => "unwind".to_owned(),
        _ => node.index().to_string(),
    }
}

struct Printer<'m> {
    module: &'m Module,
    function: &'m Function,
}

impl Printer<'_> {
    fn body(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.function.edges.iter().try_for_each(|edge| {
            let other =
                edge.other.map(|other| format!(" else {}", node(other))).unwrap_or_default();
            let (from, to, instr) = (node(edge.from), node(edge.to), self.instr(&edge.instr));
            writeln!(f, "  {from} -> {to}{other}: {instr}  // line {}", edge.pos.line)
        })
    }

    fn reg(&self, reg: Reg) -> String {
        Module::register_name(self.function, reg)
    }

    fn exprs<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> String {
        list(exprs.into_iter().map(|expr| self.expr(expr)))
    }

    fn instr(&self, instr: &Instr) -> String {
        let set = |reg: Reg, value: String| format!("{} := {value}", self.reg(reg));
        let name =
            |function: FunctionId| format!("{}#{}", self.module[function].name, function.index());
        match instr {
            Instr::Skip => "skip".to_owned(),
            Instr::Let(values) => list(values.iter().map(|(reg, it)| set(*reg, self.expr(it)))),
            Instr::Peek(reg, value) => set(*reg, format!("peek {}", self.expr(value))),
            Instr::Store(access, value) => {
                format!("{} := {}", self.access(access), self.expr(value))
            }
            Instr::Touch(access, mode) => format!("{mode:?} {}", self.access(access)),
            Instr::Branch(cond) => format!("if {}", self.cond(cond)),
            Instr::Assert(id, cond, _) => format!("assert {id} {}", self.cond(cond)),
            Instr::Allocate(object, size, fill) => {
                format!(
                    "allocate {}({}) {fill:?}",
                    self.module.object_name(*object),
                    self.exprs(size)
                )
            }
            Instr::Call(call) => {
                let callee = match &call.callee {
                    Callee::Direct(function) => name(*function),
                    Callee::Pointer(pointer) => format!("({})", self.expr(pointer)),
                };
                let text = format!(
                    "call {callee}({})",
                    self.exprs(call.arguments.iter().map(|it| &it.value))
                );
                call.result.map_or(text.clone(), |reg| set(reg, text))
            }
            Instr::Escape(value) => format!("escape {}", self.expr(value)),
            Instr::Lend(value) => format!("lend {}", self.expr(value)),
            Instr::Clobber(reach, _) => format!("clobber {reach:?}"),
            Instr::CallBack => "call back".to_owned(),
            Instr::Lock(lock) => {
                set(lock.status, format!("{:?} {}", lock.op, self.expr(&lock.address)))
            }
            Instr::Spawn(spawn) => {
                format!("spawn {}({})", name(spawn.function), self.exprs(&spawn.arguments))
            }
            Instr::Join(handle, status) => set(*status, format!("join {}", self.expr(handle))),
            Instr::Detach(handle) => format!("detach {}", self.expr(handle)),
            Instr::Remark(remark) => format!("remark {remark:?}"),
        }
    }

    fn access(&self, access: &Access) -> String {
        let ty = match access.ty {
            Scalar::Int(int) => IntType::from(int).to_string(),
            Scalar::Bytes(Extent::REST) => "rest".to_owned(),
            Scalar::Bytes(Extent::Exactly(size)) => format!("bytes{size}"),
            Scalar::Bytes(Extent::AtMost(size)) => format!("upto{size}"),
            Scalar::Bytes(Extent::String) => "string".to_owned(),
        };
        format!("{ty}[{}]", self.expr(&access.address))
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Const(value) => value.to_string(),
            Expr::Reg(reg) => self.reg(*reg),
            Expr::Address(object) => format!("&{}", self.module.object_name(*object)),
            Expr::Load(access) => self.access(access),
            Expr::Old => "old".to_owned(),
            Expr::Input(range) => format!("input({}, {})", range.0, range.1),
            Expr::Unknown(unknown) => format!("unknown({})", self.exprs(&unknown.operands)),
            Expr::Binary(op, ty, _, operands) => {
                format!("{op:?}_{}({})", IntType::from(*ty), self.exprs(&**operands))
            }
            Expr::Convert(_, to, value) => format!("{}({})", IntType::from(*to), self.expr(value)),
            Expr::Step(Step::Field(offset), base) => format!("{} + {offset}", self.expr(base)),
            Expr::Step(Step::Array { size, .. }, base) => {
                format!("array{size}({})", self.expr(base))
            }
            Expr::Step(Step::Cast, base) => format!("cast({})", self.expr(base)),
            Expr::Index(scale, operands) => {
                format!("{} + {scale} * {}", self.expr(&operands[0]), self.expr(&operands[1]))
            }
            Expr::Difference(scale, operands) => {
                format!("distance{scale}({})", self.exprs(&**operands))
            }
            Expr::Truth(cond) => format!("({})", self.cond(cond)),
            Expr::Choice(cond, operands) => {
                format!("choice({}, {})", self.cond(cond), self.exprs(&**operands))
            }
            Expr::Then(operands) => format!("then({})", self.exprs(&**operands)),
            Expr::Either(reg, value) => format!("either({}, {})", self.reg(*reg), self.expr(value)),
        }
    }

    fn cond(&self, cond: &Cond) -> String {
        match cond {
            Cond::Const(holds) => holds.to_string(),
            Cond::Compare(comparison, _, [left, right]) => {
                format!("{} {comparison} {}", self.expr(left), self.expr(right))
            }
            Cond::And(conds) => format!("({} && {})", self.cond(&conds[0]), self.cond(&conds[1])),
            Cond::Or(conds) => format!("({} || {})", self.cond(&conds[0]), self.cond(&conds[1])),
        }
    }
}
