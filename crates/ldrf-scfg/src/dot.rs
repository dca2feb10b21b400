//! The sync-CFG with its facts, for Graphviz.

mod label;

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use ldrf_core::{Action, DisplayWith, EdgeId, Mix, NodeId, ThreadId, Transfer, Var};

use crate::calls::Link;
use crate::{Solution, StopReason};
use label::{cell, quoted};

const HEADER: &str = r#"digraph sync_cfg {
  graph [fontname=Helvetica, newrank=true, nodesep=0.4, ranksep=0.35];
  node [shape=plain, fontname=monospace, fontsize=10];
  edge [fontname=monospace, fontsize=10, arrowsize=0.7];"#;
const TABLE: &str = r#"<table bgcolor="white" cellborder="0" cellspacing="0" cellpadding="3">"#;
const LEFT: &str = r#"align="left" balign="left""#;

/// An end of a sync edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End {
    Node(NodeId),
    Hub(usize),
}

/// The straight runs of the graph, each of which is drawn as one table.
struct Blocks {
    /// By node: the edges into it, the first node of its block, and the node whose row shows its fact.
    entries: Vec<Vec<EdgeId>>,
    leaders: Vec<Option<NodeId>>,
    rows: Vec<NodeId>,
    /// The nodes that a sync edge touches, which need a row to point at.
    touched: BTreeSet<End>,
}

impl Blocks {
    fn leader(&self, node: NodeId) -> NodeId {
        self.leaders[node.index()].unwrap_or(node)
    }

    fn port(&self, end: End) -> String {
        match end {
            End::Node(node) => format!("{}:{}", self.leader(node), self.rows[node.index()]),
            End::Hub(index) => format!("hub{index}"),
        }
    }
}

impl<D: Transfer<S> + Mix + DisplayWith, S: DisplayWith> Solution<'_, D, S> {
    /// The sync-CFG in the DOT language: a cluster for each thread, a table for each straight run of its
    /// steps, and dashed edges for what crosses threads. A shaded row has the [fact](Self::fact) between
    /// two steps, where that changes. A procedure is drawn once for each context.
    pub fn to_dot(&self) -> String {
        let mut dot = String::new();
        // Only a failing `DisplayWith` can fail, and what it wrote is the best there is to show.
        let _ = self.write_dot(&mut dot);
        dot
    }

    fn write_dot(&self, out: &mut String) -> fmt::Result {
        let (program, code) = (self.program(), &self.equations.code);
        let ownership = &self.equations.plan.views.ownership;
        let (threads, sync_edges) = (ownership.parallel.tree.preorder(), self.sync_edges());
        let nodes = threads.iter().flat_map(|&thread| ownership.flow.nodes(thread));
        let count = nodes.map(|node| node.index() + 1).max().unwrap_or(0);
        let mut blocks = Blocks {
            entries: vec![Vec::new(); count],
            leaders: vec![None; count],
            rows: (0..count).map(NodeId::new).collect(),
            touched: sync_edges.iter().flatten().copied().collect(),
        };
        for edge in threads.iter().flat_map(|&thread| self.edges(thread)) {
            blocks.entries[code.target(edge).index()].push(edge);
        }

        writeln!(out, "{HEADER}")?;
        for &id in threads {
            let name = quoted(&program.thread(id).name);
            writeln!(
                out,
                "  subgraph cluster_{id} {{\n    label={name}; style=rounded; color=gray;"
            )?;
            let mut arrows = Vec::new();
            for &node in ownership.flow.nodes(id) {
                if blocks.leaders[node.index()].is_none() {
                    arrows.extend(self.write_block(out, (id, node), &mut blocks)?);
                }
            }
            for edge in arrows {
                let (source, target) = (code.source(edge), code.target(edge));
                let is_in_a_table =
                    code.outgoing(source).len() == 1 || self.opens(id, target, &blocks).is_some();
                let label = self.step(edge).filter(|_| !is_in_a_table);
                let label =
                    label.map_or(String::new(), |text| format!(", label={}", quoted(&text)));
                writeln!(out, "    {} -> {target} [weight=8{label}];", blocks.leader(source))?;
            }
            writeln!(out, "  }}")?;
        }
        writeln!(out, "  node [shape=box, style=rounded, color=blue];")?;
        self.write_hubs(out)?;
        writeln!(out, "  edge [style=dashed, color=blue, minlen=2];")?;
        for [from, to] in sync_edges {
            writeln!(out, "  {} -> {};", blocks.port(from), blocks.port(to))?;
        }
        writeln!(out, "}}")
    }

    /// The only way into `node`, if there is just one.
    fn opens(&self, thread: ThreadId, node: NodeId, blocks: &Blocks) -> Option<EdgeId> {
        let is_entry = node == self.equations.code.thread(thread).entry;
        <[EdgeId; 1]>::try_from(&blocks.entries[node.index()][..])
            .ok()
            .filter(|_| !is_entry)
            .map(|[edge]| edge)
    }

    /// Writes the block that starts at `leader`, and gives the edges that leave it.
    fn write_block(
        &self,
        out: &mut String,
        (thread, leader): (ThreadId, NodeId),
        blocks: &mut Blocks,
    ) -> Result<&[EdgeId], fmt::Error> {
        let write_step = |out: &mut String, edge| match self.step(edge) {
            Some(text) => writeln!(out, "      <tr><td {LEFT}>{}</td></tr>", cell(&text)),
            None => Ok(()),
        };
        writeln!(out, "    {leader} [label=<{TABLE}")?;
        self.opens(thread, leader, blocks).map_or(Ok(()), |edge| write_step(out, edge))?;
        let (code, mut node, mut shown) = (&self.equations.code, leader, None);
        // The row right above, if it is a fact.
        let mut above = None;
        let exits = loop {
            blocks.leaders[node.index()] = Some(leader);
            let fact = self.fact_of_copy(node).display_with(self.program()).to_string();
            let is_new = shown.as_ref() != Some(&fact);
            if let Some(row) = above.filter(|_| !is_new) {
                blocks.rows[node.index()] = row;
            } else if is_new || blocks.touched.contains(&End::Node(node)) {
                above = Some(node);
                let look = format!("port=\"{node}\" bgcolor=\"#e3edfc\" {LEFT}");
                writeln!(out, "      <tr><td {look}>{}</td></tr>", cell(&fact))?;
            }
            let exits = code.outgoing(node);
            let &[edge] = exits else { break exits };
            write_step(out, edge)?;
            above = above.filter(|_| self.step(edge).is_none());
            (node, shown) = (code.target(edge), Some(fact));
            if self.opens(thread, node, blocks).is_none() {
                break exits;
            }
        };
        writeln!(out, "    </table>>];")?;
        Ok(exits)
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
            writeln!(out, "  hub{index} [label={}];", quoted(&label))?;
        }
        Ok(())
    }

    fn sync_edges(&self) -> BTreeSet<[End; 2]> {
        let (code, plan) = (&self.equations.code, &self.equations.plan);
        let mut edges = BTreeSet::new();
        for (index, hub) in plan.steps.hubs.iter().enumerate() {
            edges.extend(
                hub.releases.iter().map(|&it| [End::Node(code.target(it)), End::Hub(index)]),
            );
        }
        let reaches = |node| plan.views.ownership.flow.reaches(node);
        for id in self.program().threads().flat_map(|(thread, _)| self.edges(thread)) {
            match code.synchronisation(id) {
                Action::Spawn(child) => {
                    edges.insert([code.source(id), code.thread(child).entry].map(End::Node));
                }
                Action::Join(other) => {
                    edges.insert([code.thread(other).exit, code.target(id)].map(End::Node));
                }
                _ => {}
            }
            let hubs = plan.steps.get(id).into_iter().flat_map(|step| step.hubs());
            edges.extend(hubs.map(|hub| [End::Hub(hub.index()), End::Node(code.target(id))]));
        }
        edges.retain(|ends| ends.iter().all(|end| !matches!(end, End::Node(it) if !reaches(*it))));
        edges
    }

    /// The text of a step that does something, with its line.
    fn step(&self, edge: EdgeId) -> Option<String> {
        let (code, contexts) = (&self.equations.code, &self.equations.contexts);
        let is_skip = code.statement(edge).is_none()
            && contexts.link(edge).is_none()
            && matches!(code.synchronisation(edge), Action::Skip);
        let line = code.location(edge).map_or(String::new(), |at| format!("{}: ", at.line));
        (!is_skip).then(|| line + &self.describe(edge))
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
