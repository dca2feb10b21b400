//! The sync-CFG with its facts, for Graphviz.

use std::fmt::{self, Write};

use ldrf_core::{Action, DisplayWith, Mix, Program, Transfer, Var};

use crate::{Solution, StopReason};

impl<D: Transfer<S> + Mix + DisplayWith, S: DisplayWith> Solution<'_, D, S> {
    /// The sync-CFG in the DOT language: a cluster for each thread, the [fact](Self::fact) in each
    /// node, and dashed edges for what crosses threads.
    pub fn to_dot(&self) -> String {
        let mut dot = String::new();
        // Only a failing `DisplayWith` can fail, and what it wrote is the best there is to show.
        let _ = self.write_dot(&mut dot);
        dot
    }

    fn write_dot(&self, out: &mut String) -> fmt::Result {
        let (program, flow) = (self.program(), &self.ownership().flow);
        writeln!(out, "digraph sync_cfg {{")?;
        writeln!(out, "  node [shape=box, fontname=monospace, fontsize=10];")?;
        writeln!(out, "  edge [fontname=monospace, fontsize=10];")?;
        for &id in self.ownership().parallel.tree.preorder() {
            let name = quoted(&program.thread(id).name);
            writeln!(out, "  subgraph cluster_{id} {{\n    label={name};")?;
            for &node in flow.nodes(id) {
                let fact = format!("{node}: {}", self.fact(node).display_with(program));
                writeln!(out, "    {node} [label={}];", quoted(&fact))?;
            }
            for (_, edge) in flow.edges(program, id) {
                let line = edge.location.map_or(String::new(), |at| format!("{}: ", at.line));
                let label = quoted(&format!(" {line}{}", program.describe(&edge.action)));
                writeln!(out, "    {} -> {} [label={label}];", edge.source, edge.target)?;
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
        let names = |var| name_with_counters(program, var);
        for (index, hub) in self.equations.plan.steps.hubs.iter().enumerate() {
            let mut label =
                hub.lock.map_or("hidden lock", |lock| &program.lock(lock).name).to_owned();
            if self.stop_reason == StopReason::Converged {
                write!(label, ": {}", self.equations.facts[index].display_with(&names))?;
            }
            writeln!(out, "  hub{index} [style=rounded, color=blue, label={}];", quoted(&label))?;
            for &edge in &hub.releases {
                writeln!(out, "  {} -> hub{index};", program.edge(edge).target)?;
            }
        }
        Ok(())
    }

    fn write_arrivals(&self, out: &mut String) -> fmt::Result {
        let (program, flow) = (self.program(), &self.ownership().flow);
        for (id, edge) in flow.all_edges(program) {
            match edge.action {
                Action::Spawn(child) => {
                    writeln!(out, "  {} -> {};", edge.source, program.thread(child).entry)?;
                }
                Action::Join(other) if flow.reaches(program.thread(other).exit) => {
                    writeln!(out, "  {} -> {};", program.thread(other).exit, edge.target)?;
                }
                _ => {}
            }
            let Some(step) = self.equations.plan.steps.get(id) else { continue };
            for hub in step.refreshes.iter().flat_map(|r| &r.hubs).chain(&step.flood_hubs) {
                writeln!(out, "  hub{} -> {};", hub.index(), edge.target)?;
            }
        }
        Ok(())
    }
}

fn name_with_counters<S>(program: &Program<S>, var: Var) -> String {
    match program.vars().get(var.index()) {
        Some(info) => info.name.clone(),
        None => format!("#writes{}", var.index() - program.vars().len()),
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
