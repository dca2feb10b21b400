//! The text of a trace.

use std::iter::Peekable;
use std::str::{FromStr, SplitWhitespace};

use ldrf_core::{LinExpr, Number, Var, VarSet};

use crate::trace::{Operation, Register, Step, Trace};

const MAX_VARIABLES: usize = 1 << 20;
const MAX_REGISTERS: usize = 1 << 16;
/// Over all `forget` lines, because a short range can name many variables.
const MAX_FORGOTTEN: usize = 1 << 25;

/// The first line of a trace that makes no sense.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct ParseError {
    line: usize,
    message: String,
}

type Parsed<T> = Result<T, String>;

impl FromStr for Trace {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut parser = Parser::default();
        let mut line = 1;
        for text in text.trim_start_matches('\u{feff}').lines() {
            let mut words = Words(text.split_whitespace().peekable());
            if words.0.peek().is_some() {
                parser.line(words).map_err(|message| ParseError { line, message })?;
            }
            line += 1;
        }
        match parser {
            Parser { domain: Some(domain), registers: Some(registers), steps, .. } => {
                Ok(Trace { domain, registers, steps })
            }
            _ => {
                let message = "expected the header lines `domain`, `variables` and `registers`";
                Err(ParseError { line, message: message.to_owned() })
            }
        }
    }
}

struct Words<'a>(Peekable<SplitWhitespace<'a>>);

impl<'a> Words<'a> {
    fn next(&mut self, what: &str) -> Parsed<&'a str> {
        self.0.next().ok_or_else(|| format!("expected {what} at the end of the line"))
    }

    fn setting(&mut self, key: &str) -> Parsed<&'a str> {
        match self.next(key)? {
            word if word == key => self.next("a value"),
            word => Err(format!("expected `{key}`, found `{word}`")),
        }
    }

    fn count(&mut self, key: &str, limit: usize) -> Parsed<usize> {
        let word = self.setting(key)?;
        let count = word.parse().ok().filter(|count| *count <= limit);
        count.ok_or_else(|| format!("expected a number of {key} up to {limit}, found `{word}`"))
    }

    fn number(&mut self) -> Parsed<Number> {
        self.next("a number")?.parse::<Number>().map_err(|error| error.to_string())
    }

    fn at_term(&self) -> bool {
        self.0.clone().nth(1).is_some_and(|word| word.starts_with('x'))
    }
}

fn index(word: &str, prefix: char, count: Option<usize>, what: &str) -> Parsed<usize> {
    let count = count.unwrap_or(0);
    let index = word.strip_prefix(prefix).and_then(|digits| digits.parse().ok());
    let index = index.filter(|index| *index < count);
    index.ok_or_else(|| format!("expected a {what} below {prefix}{count}, found `{word}`"))
}

#[derive(Default)]
struct Parser {
    domain: Option<String>,
    variables: Option<usize>,
    registers: Option<usize>,
    forgotten: usize,
    steps: Vec<Step>,
}

impl Parser {
    fn line(&mut self, mut words: Words) -> Parsed<()> {
        if self.domain.is_none() {
            self.domain = Some(words.setting("domain")?.to_owned());
        } else if self.variables.is_none() {
            self.variables = Some(words.count("variables", MAX_VARIABLES)?);
        } else if self.registers.is_none() {
            self.registers = Some(words.count("registers", MAX_REGISTERS)?);
        } else {
            let step = self.step(&mut words)?;
            self.push(step);
        }
        words.0.next().map_or(Ok(()), |word| Err(format!("unexpected `{word}`")))
    }

    fn push(&mut self, mut step: Step) {
        if let Some(Step { register, operation: Operation::Assume(run) }) = self.steps.last_mut()
            && let Operation::Assume(more) = &mut step.operation
            && *register == step.register
        {
            run.append(more);
        } else {
            self.steps.push(step);
        }
    }

    fn step(&mut self, words: &mut Words) -> Parsed<Step> {
        let name = words.next("an instruction")?;
        let register = self.register(words);
        let mut other = || match (self.register(words), register.clone()?) {
            (Ok(other), first) if other == first => Err("the registers must differ".to_owned()),
            (other, _) => other,
        };
        let operation = match name {
            "top" => Ok(Operation::Top),
            "empty" => Ok(Operation::Empty),
            "copy" => other().map(Operation::Copy),
            "join" => other().map(Operation::Join),
            "meet" => other().map(Operation::Meet),
            "leq" => other().map(Operation::Leq),
            "widen" => other().and_then(|old| Ok(Operation::Widen(old, other()?))),
            "assume" => self.assume(words),
            "assign" => self.assign(words),
            "forget" => self.ranges(words).map(Operation::Forget),
            "bounds" => self.terms(words).map(Operation::Bounds),
            _ => return Err(format!("unknown instruction `{name}`")),
        };
        Ok(Step { register: register?, operation: operation? })
    }

    fn assume(&self, words: &mut Words) -> Parsed<Operation> {
        let terms = self.terms(words)?;
        let constraint = match words.next("`<=` or `=`")? {
            "<=" => terms.le(words.number()?),
            "=" => terms.eq(words.number()?),
            word => return Err(format!("expected a term, `<=` or `=`, found `{word}`")),
        };
        Ok(Operation::Assume(vec![constraint]))
    }

    fn assign(&self, words: &mut Words) -> Parsed<Operation> {
        let target = self.variable(words.next("a variable")?)?;
        Ok(Operation::Assign(Var::rational(target), self.terms(words)? + words.number()?))
    }

    fn register(&self, words: &mut Words) -> Parsed<Register> {
        index(words.next("a register")?, 'r', self.registers, "register").map(Register)
    }

    fn variable(&self, word: &str) -> Parsed<u32> {
        index(word, 'x', self.variables, "variable").map(|index| index as u32)
    }

    fn terms(&self, words: &mut Words) -> Parsed<LinExpr> {
        let mut terms = Vec::new();
        while words.at_term() {
            let coefficient = words.number()?;
            terms.push((Var::rational(self.variable(words.next("a variable")?)?), coefficient));
        }
        Ok(LinExpr::new(terms, 0))
    }

    fn ranges(&mut self, words: &mut Words) -> Parsed<VarSet> {
        let mut vars = Vec::new();
        for word in words.0.by_ref() {
            let (first, last) = word.split_once("..").unwrap_or((word, word));
            let (first, last) = (self.variable(first)?, self.variable(last)?);
            let gap = last.checked_sub(first).ok_or_else(|| format!("`{word}` runs backwards"))?;
            self.forgotten += gap as usize + 1;
            if self.forgotten > MAX_FORGOTTEN {
                return Err(format!("`forget` lines name more than {MAX_FORGOTTEN} variables"));
            }
            vars.extend((first..=last).map(Var::rational));
        }
        Ok(vars.into_iter().collect())
    }
}
