//! The sync-CFG with its facts, for Graphviz.

use std::fmt::{self, Write};

use ldrf_core::{Action, DisplayWith, EdgeId, Mix, ThreadId, Transfer, Var};

use crate::calls::Link;
use crate::{Solution, StopReason};

impl<D: Transfer<S> + Mix + DisplayWith, S: DisplayWith> Solution<'_, D, S> {
    /// The sync-CFG in the DOT language: a cluster for each thread, the [fact](Self::fact) in each
    /// node, and dashed edges for what crosses threads. A procedure is drawn once for each context.
    pub fn to_dot(&self) -> String {
        let mut dot = String::new();
        // Only a failing `DisplayWith` can fail, and what it wrote is the best there is to show.
        let _ = self.write_dot(&mut dot);
        dot
    }

    fn write_dot(&self, out: &mut String) -> fmt::Result {
        let (program, code) = (self.program(), &self.equations.code);
        let ownership = &self.equations.plan.views.ownership;
        writeln!(out, "digraph sync_cfg {{")?;
        writeln!(out, "  node [shape=box, fontname=monospace, fontsize=10];")?;
        writeln!(out, "  edge [fontname=monospace, fontsize=10];")?;
        for &id in ownership.parallel.tree.preorder() {
            let name = quoted(&program.thread(id).name);
            writeln!(out, "  subgraph cluster_{id} {{\n    label={name};")?;
            for &node in ownership.flow.nodes(id) {
                let fact = format!("{node}: {}", self.fact_of_copy(node).display_with(program));
                writeln!(out, "    {node} [label={}];", quoted(&fact))?;
            }
            for edge in self.edges(id) {
                let line = code.location(edge).map_or(String::new(), |at| format!("{}: ", at.line));
                let label = quoted(&format!(" {line}{}", self.describe(edge)));
                writeln!(
                    out,
                    "    {} -> {} [label={label}];",
                    code.source(edge),
                    code.target(edge)
                )?;
            }
            writeln!(out, "  }}")?;
        }
        writeln!(out, "  edge [style=dashed, color=blue, constraint=false];")?;
        self.write_hubs(out)?;
        self.write_arrivals(out)?;
        writeln!(out, "}}")
    }

    fn write_hubs(&self, out: &mut String) -> fmt::Result {
        let program = self.program();
        let names = |var| self.name(var);
        for (index, hub) in self.equations.plan.steps.hubs.iter().enumerate() {
            let mut label =
                hub.lock.map_or("hidden lock", |lock| &program.lock(lock).name).to_owned();
            if self.stop_reason == StopReason::Converged {
                write!(label, ": {}", self.equations.facts[index].display_with(&names))?;
            }
            writeln!(out, "  hub{index} [style=rounded, color=blue, label={}];", quoted(&label))?;
            for &edge in &hub.releases {
                writeln!(out, "  {} -> hub{index};", self.equations.code.target(edge))?;
            }
        }
        Ok(())
    }

    fn write_arrivals(&self, out: &mut String) -> fmt::Result {
        let (code, flow) = (&self.equations.code, &self.equations.plan.views.ownership.flow);
        for id in self.program().threads().flat_map(|(thread, _)| self.edges(thread)) {
            match code.synchronisation(id) {
                Action::Spawn(child) => {
                    writeln!(out, "  {} -> {};", code.source(id), code.thread(child).entry)?;
                }
                Action::Join(other) if flow.reaches(code.thread(other).exit) => {
                    writeln!(out, "  {} -> {};", code.thread(other).exit, code.target(id))?;
                }
                _ => {}
            }
            let Some(step) = self.equations.plan.steps.get(id) else { continue };
            for hub in step.hubs() {
                writeln!(out, "  hub{} -> {};", hub.index(), code.target(id))?;
            }
        }
        Ok(())
    }

    fn edges(&self, thread: ThreadId) -> impl Iterator<Item = EdgeId> {
        let nodes = self.equations.plan.views.ownership.flow.nodes(thread).iter();
        nodes.flat_map(|&node| self.equations.code.outgoing(node)).copied()
    }

    fn describe(&self, edge: EdgeId) -> String {
        let (program, code, contexts) =
            (self.program(), &self.equations.code, &self.equations.contexts);
        let (verb, callee) = match (code.statement(edge), contexts.link(edge)) {
            (Some(statement), _) => return statement.display_with(program).to_string(),
            (_, None) => return program.describe(&code.synchronisation(edge)),
            (_, Some(Link::Enter(callee))) => ("call", callee),
            (_, Some(Link::Begin(callee))) => ("begin", callee),
            (_, Some(Link::End(callee))) => ("end", callee),
            (_, Some(Link::Leave { callee, .. })) => ("return", callee),
        };
        let name = contexts.get(callee).procedure().map_or("", |it| &program.procedure(it).name);
        format!("{verb}({name})")
    }

    fn name(&self, var: Var) -> String {
        let vars = self.program().vars();
        match vars.get(var.index()) {
            Some(info) => info.name.clone(),
            None => format!("#writes{}", var.index() - vars.len()),
        }
    }
}

/// `text` as a DOT string in which no character has a special meaning.
fn quoted(text: &str) -> String {
    // Graphviz refuses a single string of more than about 16 KB, but joins strings with `+`.
    const PIECE: usize = 2000;
    let mut quoted = String::from('"');
    for (count, character) in text.chars().enumerate() {
        if count % PIECE == PIECE - 1 {
            quoted.push_str("\\n\" + \"");
        }
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '&' => quoted.push_str("&amp;"),
            '\n' => quoted.push_str("\\n"),
            _ if character.is_control() => quoted.push(' '),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
