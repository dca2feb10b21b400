//! The syntax tree as text, in a notation like C's with every conversion and load spelled out.

use std::fmt::{self, Display, Formatter, Write};

use ldrf_core::BinOp;

use super::ast::{Content, ExprId, ExprKind, Function, Stmt, Storage, Unit, VariableId, Yields};
use super::types::{Kind, Length, Type, Unmodelled};

/// Types are cut off at this depth, as typedefs can make them exponentially long.
const TYPE_DEPTH: usize = 4;

/// Shows what the program defines or uses, without the unused code of system headers.
impl Display for Unit<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (variable, id) in self.variables.iter().zip(0..) {
            let is_own = variable.is_defined && !variable.in_system_header;
            if variable.storage != Storage::Automatic && (variable.is_used || is_own) {
                writeln!(f, "{}", self.show_declaration(VariableId(id)))?;
            }
        }
        for function in &self.functions {
            if function.is_used || function.body.is_some() && !function.in_system_header {
                self.write_function(f, function)?;
            }
        }
        Ok(())
    }
}

fn list<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

/// The words whose conditions hold, each after a space.
fn marks<const N: usize>(words: [(bool, &str); N]) -> String {
    words.iter().filter(|word| word.0).flat_map(|word| [" ", word.1]).collect()
}

fn symbol(op: BinOp) -> &'static str {
    match op {
        BinOp::Add => "+",
        BinOp::Sub => "-",
        BinOp::Mul => "*",
        BinOp::Div => "/",
        BinOp::Rem => "%",
        BinOp::And => "&",
        BinOp::Or => "|",
        BinOp::Xor => "^",
        BinOp::Shl => "<<",
        BinOp::Shr => ">>",
        _ => "?",
    }
}

impl Unit<'_> {
    fn show_type(&self, ty: Type, depth: usize) -> String {
        let inner = |ty| if depth == 0 { "...".to_owned() } else { self.show_type(ty, depth - 1) };
        let name = match self.types.kind(ty) {
            Kind::Integer(integer) => format!("{integer:?}"),
            Kind::Void => "Void".to_owned(),
            Kind::Pointer(target) => format!("{}*", inner(*target)),
            Kind::Unmodelled(Unmodelled::Real(real)) => format!("{real:?}"),
            Kind::Unmodelled(Unmodelled::Complex(part)) => format!("Complex<{}>", inner(*part)),
            Kind::Unmodelled(Unmodelled::Vector(lane, size)) => {
                format!("Vector<{}, {size}>", inner(*lane))
            }
            Kind::Unmodelled(other) => format!("{other:?}"),
            Kind::Array(element, Length::Fixed(length)) => {
                format!("[{}; {length}]", inner(*element))
            }
            Kind::Array(element, Length::Variable(length)) => {
                format!("[{}; {}]", inner(*element), self.show_name(*length))
            }
            Kind::Array(element, Length::Unspecified) => format!("[{}]", inner(*element)),
            Kind::Record(index) => {
                let record = &self.types.records[*index];
                format!(
                    "{} {}",
                    if record.is_union { "union" } else { "struct" },
                    record.tag.unwrap_or("_")
                )
            }
            Kind::Function { result, parameters, is_variadic, has_prototype } => {
                let rest = marks([(*is_variadic, "..."), (!has_prototype, "?")]);
                format!("fn({}{rest}) -> {}", list(parameters, |ty| inner(*ty)), inner(*result))
            }
        };
        let has = |qualifier| ty.qualifiers() & qualifier != 0;
        name + &marks([
            (has(Type::CONST), "const"),
            (has(Type::VOLATILE), "volatile"),
            (has(Type::ATOMIC), "atomic"),
        ])
    }

    fn show_name(&self, id: VariableId) -> String {
        if self[id].name.is_empty() { format!("${}", id.0) } else { self[id].name.to_owned() }
    }

    fn show_declaration(&self, id: VariableId) -> String {
        let variable = &self[id];
        let mut text =
            format!("var {}: {}", self.show_name(id), self.show_type(variable.ty, TYPE_DEPTH));
        text += &marks([
            (variable.symbol != variable.name, &format!("symbol({})", variable.symbol)),
            (
                variable.size != self.types.size(variable.ty),
                &format!("size({})", variable.size.unwrap_or(0)),
            ),
            (variable.storage == Storage::ThreadLocal, "thread-local"),
            (!variable.is_defined, if variable.is_weak { "weak" } else { "undefined" }),
            (variable.is_captured, "captured"),
        ]);
        text.extend(variable.runs_at.map(|phase| format!(" runs({phase:?})")));
        text.extend(variable.cleanup.map(|cleanup| format!(" cleanup({})", self[cleanup].name)));
        let Some(parts) = &variable.initializer else { return text };
        let parts = list(parts, |part| match part.content {
            Content::Value(value) => format!("{}+{}: {}", part.offset, part.size, self.show(value)),
            Content::BitField(value, bits) => {
                format!("{}.{}+{}: {}", part.offset, bits.shift, bits.width, self.show(value))
            }
            Content::Zero => format!("{}+{}: zero", part.offset, part.size),
            Content::Text(text) => {
                format!("{}+{}: \"{}\"", part.offset, part.size, self[text].escape_ascii())
            }
        });
        format!("{text} = {{{parts}}}")
    }

    fn write_function(&self, out: &mut impl Write, function: &Function) -> fmt::Result {
        write!(out, "function {}: {}", function.name, self.show_type(function.ty, TYPE_DEPTH))?;
        let mut text = marks([
            (function.symbol != function.name, &format!("symbol({})", function.symbol)),
            (function.is_weak && function.body.is_none(), "weak"),
            (function.never_returns, "noreturn"),
            (function.returns_twice, "returns-twice"),
            (function.wraps, "wraps"),
        ]);
        text.extend(function.constructor.map(|priority| format!(" constructor({priority})")));
        text.extend(function.destructor.map(|priority| format!(" destructor({priority})")));
        text.extend(function.resolver.map(|id| format!(" resolver({})", self[id].name)));
        text.extend(function.parent.map(|id| format!(" in({})", self[id].name)));
        let Some(body) = &function.body else { return writeln!(out, "{text}") };
        text.extend(body.taken_labels.iter().map(|label| format!(" &&L{label}")));
        writeln!(out, "{text} with ({})", list(&body.parameters, |id| self.show_name(*id)))?;
        body.statements.iter().try_for_each(|statement| self.write_statement(out, statement, 1))
    }

    fn write_statement(&self, out: &mut impl Write, statement: &Stmt, depth: usize) -> fmt::Result {
        let mut line = |text: String, body: &[&Stmt]| {
            writeln!(out, "{}{text}", "  ".repeat(depth))?;
            body.iter().try_for_each(|statement| self.write_statement(out, statement, depth + 1))
        };
        match statement {
            Stmt::Expr(expr) => line(self.show(*expr), &[]),
            Stmt::Declare(variable) => line(self.show_declaration(*variable), &[]),
            Stmt::Block(statements) => {
                line("block".to_owned(), &statements.iter().collect::<Vec<_>>())
            }
            Stmt::If(arms) => arms.iter().enumerate().try_for_each(|(index, arm)| {
                let test = arm.condition.map(|condition| format!("if {}", self.show(condition)));
                let words: Vec<_> =
                    (index > 0).then(|| "else".to_owned()).into_iter().chain(test).collect();
                line(words.join(" "), &[&arm.body])
            }),
            Stmt::Loop(repetition) => {
                let keyword = if repetition.tests_first { "while" } else { "do while" };
                let step = repetition
                    .step
                    .map(|step| format!(" step {}", self.show(step)))
                    .unwrap_or_default();
                line(
                    format!("{keyword} {}{step}", self.show(repetition.condition)),
                    &[&repetition.body],
                )
            }
            Stmt::Switch(switch) => {
                let mut cases = list(&switch.cases, |case| {
                    format!("{}..={}: L{}", case.low, case.high, case.label)
                });
                cases.extend(switch.default.map(|label| format!(" default: L{label}")));
                line(format!("switch {} {{{cases}}}", self.show(switch.value)), &[&switch.body])
            }
            Stmt::Label(label) => line(format!("L{label}:"), &[]),
            Stmt::Goto(label, _) => line(format!("goto L{label}"), &[]),
            Stmt::ComputedGoto(address, _) => line(format!("goto *{}", self.show(*address)), &[]),
            Stmt::NonLocalGoto(function, label, _) => {
                line(format!("goto {}.L{label}", self[*function].name), &[])
            }
            Stmt::Asm(asm) => {
                let outputs = list(&asm.outputs, |(place, is_read)| {
                    self.show(*place) + &marks([(*is_read, "read")])
                });
                let (inputs, labels) = (
                    list(&asm.inputs, |input| self.show(*input)),
                    list(&asm.labels, |label| format!("L{label}")),
                );
                let marks = marks([(asm.clobbers_memory, "memory"), (asm.is_inert, "inert")]);
                line(format!("asm({outputs}; {inputs}; {labels}){marks}"), &[])
            }
            Stmt::Break(_) => line("break".to_owned(), &[]),
            Stmt::Continue(_) => line("continue".to_owned(), &[]),
            Stmt::Return(None, _) => line("return".to_owned(), &[]),
            Stmt::Return(Some(value), _) => line(format!("return {}", self.show(*value)), &[]),
        }
    }

    fn show(&self, expr: ExprId) -> String {
        let (show, ty) =
            (|expr: &ExprId| self.show(*expr), || self.show_type(self[expr].ty, TYPE_DEPTH));
        let infix = |left, op: &str, right| format!("({} {op} {})", show(left), show(right));
        match &self[expr].kind {
            ExprKind::Integer(value) => value.to_string(),
            ExprKind::Unknown => format!("unknown<{}>", ty()),
            ExprKind::Opaque(operands) => format!("opaque<{}>({})", ty(), list(operands, show)),
            ExprKind::Text(text) => format!("\"{}\"", self[*text].escape_ascii()),
            ExprKind::Variable(variable) => self.show_name(*variable),
            ExprKind::Function(function) => self[*function].name.to_owned(),
            ExprKind::Literal(variable) => format!("({})", self.show_declaration(*variable)),
            ExprKind::Deref(pointer) => format!("(*{})", show(pointer)),
            ExprKind::Member { base, offset, bits, field } => {
                let name = field.and_then(|field| self.types.field(field).name).unwrap_or_default();
                let bits =
                    bits.map(|bits| format!(".{}+{}", bits.shift, bits.width)).unwrap_or_default();
                format!("{}.{name}@{offset}{bits}", show(base))
            }
            ExprKind::Load(place) => format!("[{}]", show(place)),
            ExprKind::Address(place) => format!("&{}", show(place)),
            ExprKind::Convert(operand) => format!("({}){}", ty(), show(operand)),
            ExprKind::Binary(op, left, right) => infix(left, symbol(*op), right),
            ExprKind::Compare(comparison, left, right) => {
                infix(left, &format!("{comparison:?}"), right)
            }
            ExprKind::Offset { pointer, index, scale } => {
                infix(pointer, &format!("+ {scale} *"), index)
            }
            ExprKind::Difference { left, right, scale } => {
                format!("({} / {scale})", infix(left, "-", right))
            }
            ExprKind::Not(operand) => format!("!{}", show(operand)),
            ExprKind::And(left, right) => infix(left, "&&", right),
            ExprKind::Or(left, right) => infix(left, "||", right),
            ExprKind::Choice(condition, first, second) => {
                infix(condition, &format!("? {} :", show(first)), second)
            }
            ExprKind::Comma(first, second) => format!("({}, {})", show(first), show(second)),
            ExprKind::Assign(target, value) => infix(target, "=", value),
            ExprKind::Update(update) => {
                let scale =
                    if update.scale == 1 { String::new() } else { format!(" {} *", update.scale) };
                let text = infix(
                    &update.target,
                    &format!("{}={scale}", symbol(update.op)),
                    &update.operand,
                );
                if update.yields == Yields::Old { format!("old{text}") } else { text }
            }
            ExprKind::Call { callee, arguments } => {
                format!("{}({})", show(callee).trim_start_matches('&'), list(arguments, show))
            }
            ExprKind::Assert { index, condition, then_calls, .. } => {
                let then = then_calls
                    .map(|function| format!(" then {}", self[function].name))
                    .unwrap_or_default();
                format!("assert#{index}({}){then}", list(condition, show))
            }
            ExprKind::VaArg(list) => format!("va_arg<{}>({})", ty(), show(list)),
            ExprKind::LabelAddress(label) => format!("&&L{label}"),
            ExprKind::Block(statements, value) => {
                let mut text = String::new();
                // Writing to a string cannot fail.
                _ = statements
                    .iter()
                    .try_for_each(|statement| self.write_statement(&mut text, statement, 0));
                format!("{{{}{}}}", text.replace('\n', "; "), list(value, show))
            }
        }
    }
}
