//! Dropping what a function does for nothing: skips, unread temporaries, and branches without effect.

use super::{Expr, Function, Instr, Node, Reg};

impl Function {
    /// The edges that stay keep their order, and the registers their numbers.
    pub(crate) fn prune(&mut self) {
        /// Each round can free what the branches that the last one dropped have read.
        const ROUNDS: usize = 4;
        for _ in 0..ROUNDS {
            self.drop_unread();
            if !self.drop_skips() {
                break;
            }
        }
        self.drop_unused_nodes();
    }

    fn drop_unused_nodes(&mut self) {
        let mut numbers = vec![0; self.nodes];
        numbers[..=Self::UNWIND.index()].fill(1);
        self.for_each_node(|node| numbers[node.index()] = 1);
        self.nodes = 0;
        for number in &mut numbers {
            self.nodes += std::mem::replace(number, self.nodes);
        }
        self.for_each_node(|node| *node = Node::new(numbers[node.index()]));
    }

    fn for_each_node(&mut self, mut visit: impl FnMut(&mut Node)) {
        for edge in &mut self.edges {
            [&mut edge.from, &mut edge.to].into_iter().chain(&mut edge.other).for_each(&mut visit);
        }
        self.loops.iter_mut().map(|it| &mut it.head).chain(&mut self.landing).for_each(visit);
    }

    fn drop_unread(&mut self) {
        let mut reads = vec![0_u32; self.registers.len()];
        let mut count = |part: &Expr| {
            if let Expr::Reg(reg) | Expr::Either(reg, _) = part {
                reads[reg.index()] += 1;
            }
        };
        self.edges.iter().for_each(|edge| edge.instr.walk(&mut count));
        self.loops
            .iter()
            .flat_map(|it| [&it.counter, &it.bound])
            .for_each(|it| it.walk(&mut count));
        self.result.into_iter().for_each(|reg| count(&Expr::Reg(reg)));

        let registers = &self.registers;
        let is_unread = |reads: &[u32], reg: Reg| {
            reads[reg.index()] == 0 && registers[reg.index()].name.is_none()
        };
        // A value is mostly read after it is made, so a chain of copies goes in one sweep.
        for edge in self.edges.iter_mut().rev() {
            match &mut edge.instr {
                Instr::Let(values) => {
                    values.retain(|(reg, value)| {
                        let is_needless = is_unread(&reads, *reg) && value.is_repeatable();
                        if is_needless {
                            value.walk(&mut |part| {
                                if let Expr::Reg(read) = part {
                                    reads[read.index()] -= 1;
                                }
                            });
                        }
                        !is_needless
                    });
                    if values.is_empty() {
                        edge.instr = Instr::Skip;
                    }
                }
                Instr::Call(call) => call.result = call.result.filter(|it| !is_unread(&reads, *it)),
                _ => {}
            }
        }
    }

    /// Leads edges past the skips that are the only way on. Returns whether a branch became one.
    fn drop_skips(&mut self) -> bool {
        let mut ways = vec![0_u32; self.nodes];
        self.edges.iter().for_each(|edge| ways[edge.from.index()] += 1);
        let named = self.loops.iter().map(|it| it.head).chain(self.landing).chain([Self::ENTRY]);
        named.for_each(|node| ways[node.index()] = 0);
        let mut next: Vec<Node> = (0..self.nodes).map(Node::new).collect();
        let mut has_dropped_branch = false;
        for edge in self.edges.iter_mut().rev() {
            if let (Instr::Branch(cond), Some(other)) = (&edge.instr, edge.other)
                && end(&mut next, edge.to) == end(&mut next, other)
                && cond.is_repeatable()
            {
                (edge.instr, edge.other, has_dropped_branch) = (Instr::Skip, None, true);
            }
            // A cycle of skips keeps one, and so does each end, for later passes to add edges at.
            let to = end(&mut next, edge.to);
            let stays = [edge.from, Self::EXIT, Self::UNWIND].contains(&to);
            if matches!(edge.instr, Instr::Skip) && ways[edge.from.index()] == 1 && !stays {
                next[edge.from.index()] = to;
            }
        }
        self.edges.retain_mut(|edge| {
            edge.to = end(&mut next, edge.to);
            edge.other = edge.other.map(|other| end(&mut next, other));
            next[edge.from.index()] == edge.from
        });
        has_dropped_branch
    }
}

fn end(next: &mut [Node], mut node: Node) -> Node {
    while next[node.index()] != node {
        next[node.index()] = next[next[node.index()].index()];
        node = next[node.index()];
    }
    node
}
