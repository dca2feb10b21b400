//! The functions through which `models.c` writes the instructions that C lacks.

use super::Library;
use crate::ir::{
    Argument, Builder, Call, Cond, Content, Expr, Fill, FunctionId, Instr, Int, Lock, LockOp, Name,
    Object, Provenance, Relock, Remark, Sort, Spawn, Storage,
};

impl Library<'_> {
    /// `name` lacks its prefix. The models pass what their declarations say.
    pub(super) fn intrinsic(&mut self, code: &mut Builder, name: &str, call: Call) {
        let result = call.result.unwrap_or_else(|| code.temporary(Sort::Number(Int::I32)));
        let label = call.arguments.first().and_then(|argument| argument.label.clone());
        let arguments: Vec<Expr> =
            call.arguments.into_iter().map(|argument| argument.value).collect();
        let lock = |op| {
            let relock = match &arguments[1] {
                Expr::Const(0) => Relock::Blocks,
                Expr::Const(1) => Relock::Counts,
                Expr::Const(_) => Relock::IsRefused,
                load => Relock::AsStored(load.clone()),
            };
            Instr::Lock(Box::new(Lock {
                op,
                address: arguments[0].clone(),
                relock,
                label: label.clone(),
                is_in_interrupt: false,
                status: result,
            }))
        };
        let constant = |index: usize| arguments[index].as_const().unwrap_or_default();
        match name {
            "unknown" => {
                let note = self.phrase(&arguments[2]);
                code.set(result, Expr::unknown((constant(0), constant(1)), note, Provenance::None));
            }
            "perhaps" => {
                let (start, end) = (code.here, code.node());
                for value in [0, 1] {
                    code.here = start;
                    if value == 1 {
                        code.approximate(self.phrase(&arguments[0]));
                    }
                    code.set(result, Expr::Const(value));
                    code.arrive(end);
                }
            }
            "choice" => code.set(result, Expr::Input(Box::new((0, 1)))),
            "approximate" => code.approximate(self.phrase(&arguments[0])),
            "assuming" => code.assuming(self.phrase(&arguments[0])),
            "require" => code.assume(Cond::nonzero(arguments[0].clone(), Int::I32)),
            "ends_process" => code.push(Instr::Remark(Remark::EndsProcess)),
            "unwind" => code.jump(code.landing),
            "outside" => code.set(
                result,
                Expr::unknown(
                    code.word.range(),
                    "what a signal handler is given",
                    Provenance::Outside,
                ),
            ),
            "acquire" => code.push(lock(LockOp::Acquire)),
            "attempt" => code.push(lock(LockOp::Attempt)),
            "release" => code.push(lock(LockOp::Release)),
            "share" => code.push(lock(LockOp::Share)),
            "attempt_share" => code.push(lock(LockOp::AttemptShare)),
            "unshare" => code.push(lock(LockOp::Unshare)),
            "probe" => code.push(lock(LockOp::Probe)),
            "abandon" => code.push(lock(LockOp::Abandon)),
            "spoil" => code.push(lock(LockOp::Spoil)),
            "atomic_lock" => {
                let object = arguments[0].as_address().map(|(object, _)| object);
                object.into_iter().for_each(|it| code.push(Instr::Remark(Remark::AtomicLock(it))));
            }
            "thread" => {
                let thread = Object::new("a thread", Storage::Thread, Some(code.word.size()));
                let thread = self.module.add_object(Object { is_internal: true, ..thread });
                code.push(Instr::Allocate(thread, None, Fill::Zero));
                code.set(result, Expr::Address(thread));
            }
            "spawn" => _ = self.spawn(code, &arguments),
            "interrupt" | "anywhere" => {
                let jump = self.module.code_at(&arguments[0]);
                let handler =
                    if name == "interrupt" { self.spawn(code, &arguments[1..]) } else { jump };
                handler.into_iter().for_each(|handler| {
                    code.push(Instr::Remark(Remark::Interrupts { handler, jump }))
                });
            }
            "join" => code.push(Instr::Join(arguments[0].clone(), result)),
            "detach" => code.push(Instr::Detach(arguments[0].clone())),
            _ => unreachable!("models.c declares no `ldrf_{name}`"),
        }
    }

    /// Starts a copy of the model that is the first argument, on the others.
    fn spawn(&mut self, code: &mut Builder, arguments: &[Expr]) -> Option<FunctionId> {
        let model = self.module.code_at(&arguments[0])?;
        let mut root = Builder::new(self.module[model].name.clone(), code.word);
        root.pos = code.pos;
        let passed = arguments[1..]
            .iter()
            .map(|_| Argument::new(Expr::Reg(root.parameter(Sort::Address)), Sort::Address));
        let call = Instr::call(model, passed.collect(), None);
        root.push(call);
        let function = self.module.add_function(root.finish());
        let (handle, arguments) = (arguments[1].clone(), arguments[1..].to_vec());
        code.push(Instr::Spawn(Box::new(Spawn { handle, function, arguments })));
        Some(function)
    }

    /// The characters of a string literal, without the terminator.
    pub(super) fn text(&self, address: &Expr) -> Option<&[u8]> {
        let (object, offset) = address.as_address()?;
        let Content::Text(text) = &self.module[object].content else { return None };
        text.get(usize::try_from(offset).ok()?..)?.strip_suffix(&[0])
    }

    fn phrase(&self, address: &Expr) -> Name {
        String::from_utf8_lossy(self.text(address).unwrap_or_default()).into()
    }
}
