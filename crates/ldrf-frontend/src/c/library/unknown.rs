//! Calls of functions that have neither code nor a model.

use super::Library;
use super::table::{Effects, Outcome, Parameter, Size, Source, Use};
use crate::c::simplify::Declared;
use crate::ir::{
    Argument, Builder, Call, Callee, Expr, Extent, FunctionId, Instr, Int, Mode, Provenance, Reach,
    Remark, Sort,
};

const ASSUMPTIONS: [&str; 3] = [
    "functions that are not modelled act only while they are called or through the functions that they are given",
    "unknown functions do not call the program's functions or use its mutexes by name, and do not end the calling thread",
    "unknown functions race only on what their arguments reach",
];

impl Library<'_> {
    pub(super) fn unknown(
        &mut self,
        code: &mut Builder,
        declared: &Declared,
        mut call: Call,
        record: Option<Argument>,
    ) {
        let name = declared.symbol.as_str();
        if let Some(kind) = name.strip_prefix("__VERIFIER_nondet_") {
            return Self::input(code, kind, call);
        }
        let is_builtin = declared.in_system_header
            && ["__builtin_", "_mm", "_m_", "__rdtsc"].iter().any(|start| name.starts_with(start));
        if is_builtin {
            // The compiler's own keep nothing and call nothing.
            let rest = Use {
                reads: true,
                writes: true,
                is_file: false,
                is_deep: false,
                size: Size::Rest,
                source: Source::Data,
            };
            let effects = Effects {
                rest: Some(Parameter::Memory(rest)),
                result: Outcome::Any,
                ..Effects::default()
            };
            let is_vector = call.arguments.iter().any(|it| it.sort == Sort::Address)
                && (call
                    .result
                    .is_some_and(|reg| code.function.sort(reg) != Sort::Number(Int::I32))
                    || call.arguments.iter().any(|it| it.sort == Sort::Opaque));
            if !is_vector {
                return self.apply(code, name, &effects, call, record);
            }
        } else {
            code.push(Instr::Remark(Remark::CallsUnknown(name.into())));
        }
        call.arguments.extend(record);
        let reach = if declared.in_system_header { Reach::Escaped } else { Reach::Exported };
        let effects = (!declared.is_pure).then_some(reach);
        self.outside(code, &format!("the unknown function `{name}`"), effects, call);
    }

    /// Hands the arguments to code that is not known. With no `reach` it writes nothing.
    pub(super) fn outside(
        &mut self,
        code: &mut Builder,
        what: &str,
        reach: Option<Reach>,
        mut call: Call,
    ) {
        code.settle_arguments(&mut call.arguments);
        let mode = if reach.is_some() { Mode::Expose } else { Mode::Inspect };
        for argument in call.arguments {
            if argument.value.as_const().is_none()
                && code.int_of(argument.sort).bits >= code.word.bits
            {
                code.touch_deeply(argument.bytes(Extent::REST), mode);
            }
            code.push(Instr::Escape(argument.value));
        }
        if let Some(reach) = reach {
            ASSUMPTIONS.into_iter().for_each(|phrase| code.assuming(phrase));
            code.push(Instr::Remark(Remark::Synchronises));
            // It may never return.
            code.approximate(what);
            code.push(Instr::CallBack);
            code.push(Instr::Clobber(reach, format!("what {what} can reach").into()));
            self.call_model(code, "leave_unknown", Vec::new());
        }
        if let Some(result) = call.result {
            let int = code.int_of(code.function.sort(result));
            let provenance =
                if int.bits < code.word.bits { Provenance::None } else { Provenance::Outside };
            code.set(
                result,
                Expr::unknown(int.range(), format!("the result of {what}"), provenance),
            );
        }
    }

    /// What runs when a pointer that does not come from the program is called.
    pub(super) fn unknown_code(&mut self) -> FunctionId {
        let mut code = Builder::new("unknown code", self.module.word);
        let (rest, result) = (code.temporary(Sort::Opaque), code.temporary(Sort::Address));
        (code.function.rest, code.function.result) = (Some(rest), Some(result));
        let arguments = vec![Argument::new(Expr::Reg(rest), Sort::Opaque)];
        let call =
            Call { callee: Callee::Direct(self.module.root), arguments, result: Some(result) };
        self.outside(
            &mut code,
            "a call through a pointer that cannot be followed",
            Some(Reach::Escaped),
            call,
        );
        self.module.add_function(code.finish())
    }

    /// `__VERIFIER_nondet_` and a `kind`. An undeclared one returns an `int`, so the name counts too.
    fn input(code: &mut Builder, kind: &str, call: Call) {
        let Some(result) = call.result else { return };
        let of = |bits, is_signed| Some(Int { bits, is_signed });
        let named = match kind {
            "bool" | "_Bool" => Some(Int::BOOL),
            "char" => of(8, true),
            "uchar" => of(8, false),
            "short" => of(16, true),
            "ushort" => of(16, false),
            _ => None,
        };
        let value = match code.function.sort(result) {
            Sort::Number(int) => Expr::Input(Box::new(
                named
                    .filter(|it| it.bits < int.bits && (int.is_signed || !it.is_signed))
                    .unwrap_or(int)
                    .range(),
            )),
            _ => {
                Expr::unknown(code.word.range(), "an input that is no integer", Provenance::Number)
            }
        };
        code.set(result, value);
    }
}
