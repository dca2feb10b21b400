//! Calls, variable arguments and inline assembly.

use super::Simplifier;
use super::assignment::Usage;
use super::place::Place;
use crate::c::ast::{self, Asm, ExprId};
use crate::c::types::{Kind, Type};
use crate::ir::{
    Access, Argument, Call, Callee, Cond, Expr, Extent, Fill, Instr, Mode, Provenance, Reach,
    Remark, Scalar, Sort, Step,
};

impl Simplifier<'_, '_> {
    pub(super) fn call(
        &mut self,
        expr: ExprId,
        callee: ExprId,
        arguments: &[ExprId],
        usage: Usage,
    ) -> Expr {
        let (unit, ty) = (self.unit, self.unit[expr].ty);
        let named = unit.callee(callee);
        let outside = named.map(|id| &unit[id]).filter(|function| function.body.is_none());
        self.code.pos = unit[expr].pos;
        if let Some(value) =
            outside.and_then(|function| self.builtin(&function.symbol, arguments, ty))
        {
            return value;
        }
        let callee = match named {
            Some(function) => Callee::Direct(self.symbols.function(function)),
            None => Callee::Pointer(self.value(callee)),
        };
        let mut arguments: Vec<_> =
            (0..).zip(arguments).map(|(index, it)| self.argument(*it, index, named)).collect();
        let record = unit.types.is_aggregate(ty).then(|| self.scratch(ty, Fill::Unknown));
        arguments.splice(0..0, record.clone().map(|address| Argument::new(address, Sort::Address)));
        let returns_twice =
            outside.is_some_and(|it| it.returns_twice && !it.symbol.ends_with("fork"));
        let has_result =
            record.is_none() && usage == Usage::Value && ty.unqualified() != Type::VOID;
        let result = has_result.then(|| self.code.temporary(self.sort(ty)));
        self.code.pos = unit[expr].pos;
        self.code.push(Instr::Call(Box::new(Call { callee, arguments, result })));
        if returns_twice {
            self.return_again(None, result);
        }
        record.or(result.map(Expr::Reg)).unwrap_or(Expr::Const(0))
    }

    fn argument(
        &mut self,
        expr: ExprId,
        index: usize,
        callee: Option<ast::FunctionId>,
    ) -> Argument {
        let (types, ty) = (&self.unit.types, self.unit[expr].ty);
        let mut value = self.value(expr);
        let parameter = callee.and_then(|it| self.unit[it].body.as_ref()?.parameters.get(index));
        let parameter = parameter.map(|it| self.unit[*it].ty);
        if let Some(union) =
            parameter.filter(|it| types.record(*it).is_some_and(|it| it.is_transparent))
        {
            value = self.convert(value, ty, union);
            return Argument::new(value, Sort::Address);
        }
        // A `void *` says less than what was converted to it.
        let is_telling = |ty: &Type| {
            !matches!(types.kind(*ty), Kind::Void | Kind::Function { .. })
                && types.size(*ty).is_some()
        };
        let written = self.unit[self.unit.unconverted(expr)].ty;
        let pointee = [ty, written].into_iter().filter_map(|ty| types.pointee(ty)).find(is_telling);
        let is_outside = callee.is_some_and(|it| self.unit[it].body.is_none());
        Argument {
            value,
            sort: self.sort(ty),
            pointee: pointee.filter(|_| is_outside).map(|it| self.symbols.shape(it)),
            label: (is_outside && self.sort(ty) == Sort::Address)
                .then(|| self.pointee_label(expr))
                .flatten(),
        }
    }

    /// A call that depends on the function around it, or on the types of its arguments.
    fn builtin(&mut self, symbol: &str, arguments: &[ExprId], ty: Type) -> Option<Expr> {
        match (symbol, arguments) {
            (
                "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" | "__sigsetjmp_cancel"
                | "__builtin_setjmp",
                [buffer, ..],
            ) if self.sort_of(*buffer) == Sort::Address => {
                let (buffer, result) = (self.value(*buffer), self.code.temporary(self.sort(ty)));
                self.code.set(result, Expr::Const(0));
                self.return_again(Some(buffer), Some(result));
                return Some(Expr::Reg(result));
            }
            ("__builtin_va_start" | "__builtin_stdarg_start", [list, ..]) => {
                let rest = self.code.function.rest.map_or(Expr::Const(0), Expr::Reg);
                let list = self.argument_list(*list);
                self.code.push(Instr::Store(list, rest));
            }
            ("__builtin_va_copy", [to, from]) => {
                let (to, from) = (self.argument_list(*to), self.argument_list(*from));
                self.code.push(Instr::Store(to, from.load()));
            }
            ("__builtin_va_end", _) => {}
            // CIL writes `x = va_arg(list, T)` as a call with the size of `T` and the address of `x`.
            ("__builtin_va_arg", [list, _, target]) => {
                let any = self.next_argument(*list, Type::VOID_POINTER);
                let written = self.unit.types.pointee(self.unit[self.unit.unconverted(*target)].ty);
                let size = written
                    .and_then(|ty| self.unit.types.size(ty))
                    .map_or(Extent::REST, Extent::Exactly);
                let target = Access::new(self.value(*target), Scalar::Bytes(size));
                self.code.push(Instr::Store(target, any));
            }
            ("__builtin_va_arg_pack", []) => {
                return Some(self.code.function.rest.map_or(Expr::Const(0), Expr::Reg));
            }
            _ => return self.atomic_builtin(symbol, arguments, ty),
        }
        Some(Expr::Const(0))
    }

    /// A `va_list` holds all the arguments at once, in its first word.
    fn argument_list(&mut self, address: ExprId) -> Access {
        Access::new(self.value(address), Scalar::Bytes(Extent::Exactly(self.code.word.size())))
    }

    pub(super) fn next_argument(&mut self, list: ExprId, ty: Type) -> Expr {
        let all = vec![self.argument_list(list).load()];
        Expr::derived(
            self.code.int_of(self.sort(ty)).range(),
            "a variable argument",
            Provenance::Operands,
            all,
        )
    }

    pub(super) fn assembly(&mut self, asm: &Asm) {
        const NOTE: &str = "inline assembly";
        self.code.pos = asm.pos;
        let operands: Vec<_> = asm
            .outputs
            .iter()
            .map(|(output, _)| *output)
            .chain(asm.inputs.iter().copied())
            .collect();
        self.evaluate_ahead(&operands);
        let mut places: Vec<Place> =
            asm.outputs.iter().map(|(output, _)| self.place(*output)).collect();
        let mut inputs: Vec<_> =
            asm.inputs.iter().map(|input| (self.value(*input), self.sort_of(*input))).collect();
        self.code.pos = asm.pos;
        self.code.settle(
            places
                .iter_mut()
                .filter_map(Place::address_mut)
                .chain(inputs.iter_mut().map(|(value, sort)| (value, *sort))),
        );
        if asm.is_inert && asm.labels.is_empty() && asm.outputs.iter().all(|(_, is_read)| *is_read)
        {
            return;
        }
        let mut inputs: Vec<Expr> = inputs.into_iter().map(|(value, _)| value).collect();
        for (place, (output, _)) in
            places.iter().zip(&asm.outputs).filter(|(_, (_, is_read))| *is_read)
        {
            inputs.push(self.snapshot_of(place, self.unit[*output].ty));
        }
        self.code.push(Instr::Remark(Remark::Synchronises));
        // An output may be made from the inputs, or loaded through them.
        let words = self.code.word.range();
        let any = Expr::derived(words, NOTE, Provenance::Operands, inputs);
        let anywhere = any.step(Step::Cast).index(self.code.unset(Sort::Address, NOTE), -1);
        let anywhere = self.code.snapshot(anywhere, Sort::Address);
        if asm.clobbers_memory {
            self.code.touch_deeply(
                Access::new(anywhere.clone(), Scalar::Bytes(Extent::REST)),
                Mode::Expose,
            );
            self.code.push(Instr::Escape(anywhere.clone()));
            // It may name the program's variables, as a function of another file may.
            let reach = if asm.names_symbols { Reach::Exported } else { Reach::Escaped };
            self.code.push(Instr::Clobber(reach, NOTE.into()));
            self.code.approximate(NOTE);
        } else {
            self.code.assuming("inline assembly without a memory clobber writes only its outputs");
        }
        for (place, (output, _)) in places.into_iter().zip(&asm.outputs) {
            let ty = self.unit[*output].ty;
            let loaded = Access::new(anywhere.clone(), Scalar::Bytes(Extent::REST)).load();
            let outside = Expr::unknown(
                words,
                NOTE,
                if asm.clobbers_memory { Provenance::Outside } else { Provenance::Foreign },
            );
            let value = Expr::derived(
                self.int_of(*output).range(),
                NOTE,
                Provenance::Operands,
                vec![anywhere.clone(), loaded, outside],
            );
            match self.unit.types.is_aggregate(ty) {
                true => self.code.push(Instr::Store(self.access(&place, ty), value)),
                false => self.store(place, ty, value),
            }
        }
        for label in &asm.labels {
            let [jumps, stays] = [(); 2].map(|()| self.code.node());
            self.code.branch(Cond::unknown(NOTE), jumps, stays);
            self.code.here = jumps;
            self.goto(*label);
            self.code.here = stays;
        }
    }
}
