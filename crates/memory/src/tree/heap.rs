//! What one path through a function knows of the nodes that it holds.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{FieldId, VarId};

/// A node, or perhaps null.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(usize);

/// A pointer. `None` is null, or points to no node.
pub type Value = Option<NodeId>;

/// Stands for the memory of the variables that are links.
pub const VARIABLES: NodeId = NodeId(0);

/// The rule that a step breaks.
pub type Broken = &'static str;
const SHARED: Broken = "may give a node a second parent";
const CYCLE: Broken = "may close a cycle";

/// A heap that is out of order is given up once it has this many nodes that no variable names.
const MOST_UNNAMED: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Index {
    Constant(i128),
    Variable(VarId),
    Unknown,
}

/// Where in its holder a link is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Variable(VarId, Index),
    Field(FieldId, Index),
    /// Reached by a bare pointer: an element of an array of children, or any other link whose address was taken.
    Element(Index),
}

impl Slot {
    fn index(self) -> Index {
        match self {
            Slot::Variable(_, index) | Slot::Field(_, index) | Slot::Element(index) => index,
        }
    }

    fn may_be(self, other: Slot, same_holder: bool) -> bool {
        let other_index =
            matches!((self.index(), other.index()), (Index::Constant(a), Index::Constant(b)) if a != b);
        match (self, other) {
            (Slot::Element(_), Slot::Element(_)) => !(same_holder && other_index),
            (Slot::Element(_), _) | (_, Slot::Element(_)) => true,
            (Slot::Field(a, _), Slot::Field(b, _)) => a == b && !other_index,
            (Slot::Variable(a, _), Slot::Variable(b, _)) => a == b && !other_index,
            _ => false,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    /// No link points to it but the known edges.
    accounted: bool,
    /// Nodes of one kin are distinct, and one lies below another only if the known edges say so.
    kin: usize,
    /// Nodes of different regions are in different trees, unless both regions are exposed.
    region: usize,
    /// Pointers that we do not follow may lead into its region.
    exposed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    from: NodeId,
    slot: Slot,
    /// `None` when the child was handed to a callee, after which the link must be overwritten.
    to: Value,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Heap {
    pub variables: BTreeMap<VarId, NodeId>,
    /// What each parameter pointed to on entry.
    pub parameters: Vec<Value>,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

impl Heap {
    pub fn new() -> Heap {
        let nodes = vec![Node { accounted: false, kin: 0, region: 0, exposed: true }];
        Heap { variables: BTreeMap::new(), parameters: Vec::new(), nodes, edges: Vec::new() }
    }

    /// The work of one step on this heap, and a bound on its size.
    pub fn weight(&self) -> usize {
        let (nodes, edges) = (self.nodes.len(), self.edges.len());
        4 + nodes * (1 + nodes / 4 + edges * edges / 2)
    }

    fn unused_label(&self) -> usize {
        self.nodes.iter().map(|node| node.kin.max(node.region) + 1).max().unwrap_or(0)
    }

    fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() - 1)
    }

    /// The root of a tree of its own.
    pub fn new_root(&mut self, exposed: bool) -> NodeId {
        let label = self.unused_label();
        self.push(Node { accounted: true, kin: label, region: label, exposed })
    }

    /// Some node in the same region as `near`.
    pub fn somewhere_near(&mut self, near: NodeId) -> NodeId {
        self.push(Node { accounted: false, kin: self.unused_label(), ..self.nodes[near.0] })
    }

    /// A node of which nothing is known.
    pub fn anywhere(&mut self) -> NodeId {
        self.somewhere_near(VARIABLES)
    }

    pub fn is_exposed(&self, node: NodeId) -> bool {
        self.nodes[node.0].exposed
    }

    pub fn may_share_tree(&self, a: NodeId, b: NodeId) -> bool {
        self.nodes[a.0].region == self.nodes[b.0].region || self.is_exposed(a) && self.is_exposed(b)
    }

    pub fn expose(&mut self, value: Value) {
        let region = value.map(|node| self.nodes[node.0].region);
        self.nodes.iter_mut().filter(|node| Some(node.region) == region).for_each(|node| node.exposed = true);
    }

    pub fn join_regions(&mut self, a: NodeId, b: NodeId) {
        let (a, b) = (self.nodes[a.0], self.nodes[b.0]);
        for node in self.nodes.iter_mut().filter(|node| node.region == a.region || node.region == b.region) {
            (node.region, node.exposed) = (a.region.min(b.region), a.exposed || b.exposed);
        }
    }

    fn parents(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.edges.iter().filter(move |edge| edge.to == Some(node)).map(|edge| edge.from)
    }

    /// Whether no link points to the node.
    pub fn is_root(&self, node: NodeId) -> bool {
        self.nodes[node.0].accounted && self.parents(node).next().is_none()
    }

    /// Whether the one link that points to the node is known.
    pub fn is_known_child(&self, node: NodeId) -> bool {
        self.nodes[node.0].accounted && self.parents(node).count() == 1
    }

    /// The node and its known descendants.
    fn subtree(&self, node: NodeId) -> BTreeSet<NodeId> {
        crate::closure([node], |next| {
            self.edges.iter().filter(move |edge| edge.from == next).filter_map(|edge| edge.to)
        })
    }

    fn same_kin(&self, a: NodeId, b: NodeId) -> bool {
        self.nodes[a.0].kin == self.nodes[b.0].kin
    }

    /// Whether links may lead from `top` to `node`.
    pub fn may_reach(&self, top: NodeId, node: NodeId) -> bool {
        self.subtree(top).contains(&node) || !self.same_kin(top, node) && self.may_share_tree(top, node)
    }

    fn move_to_kin(&mut self, top: NodeId, kin: usize) {
        self.subtree(top).into_iter().for_each(|node| self.nodes[node.0].kin = kin);
    }

    pub fn adopt_kin(&mut self, node: NodeId, kin_of: NodeId) {
        self.move_to_kin(node, self.nodes[kin_of.0].kin);
    }

    /// From now on an unknown link may point to the node.
    pub fn disown(&mut self, node: NodeId) {
        self.nodes[node.0].accounted = false;
        self.move_to_kin(node, self.unused_label());
    }

    /// Stops following the chosen edges, which must be in order.
    fn forget(&mut self, chosen: impl Fn(&Heap, &Edge) -> bool) -> Result<(), Broken> {
        let (lost, kept): (Vec<Edge>, Vec<Edge>) = self.edges.iter().partition(|edge| chosen(self, edge));
        let children = lost
            .iter()
            .map(|edge| edge.to.filter(|&child| self.is_known_child(child)).ok_or(SHARED))
            .collect::<Result<Vec<_>, _>>()?;
        if lost.iter().zip(&children).any(|(edge, &child)| self.subtree(child).contains(&edge.from)) {
            return Err(CYCLE);
        }
        self.edges = kept;
        children.into_iter().for_each(|child| self.disown(child));
        Ok(())
    }

    /// Forgets the edges that a callee may change.
    pub fn forget_from(&mut self, reached: impl Fn(&Heap, NodeId) -> bool) -> Result<(), Broken> {
        self.forget(|heap, edge| reached(heap, edge.from))
    }

    /// Forgets the edges whose subscript is this variable, which is about to change.
    pub fn forget_index(&mut self, variable: VarId) -> Result<(), Broken> {
        self.forget(|_, edge| edge.slot.index() == Index::Variable(variable))
    }

    /// Forgets the edges that may be this link under another name.
    fn forget_aliases(&mut self, holder: NodeId, slot: Slot) -> Result<(), Broken> {
        self.forget(|heap, edge| {
            let itself = edge.from == holder && edge.slot == slot && slot.index() != Index::Unknown;
            let may_be_holder = edge.from == holder
                || !heap.same_kin(edge.from, holder) && heap.may_share_tree(edge.from, holder);
            !itself && may_be_holder && edge.slot.may_be(slot, edge.from == holder)
        })
    }

    pub fn load(&mut self, holder: NodeId, slot: Slot) -> Result<NodeId, Broken> {
        self.forget_aliases(holder, slot)?;
        if let Some(edge) = self.edges.iter().find(|edge| edge.from == holder && edge.slot == slot) {
            return edge.to.ok_or("reads a link whose subtree was handed to a call that may have rebuilt it");
        }
        let child = self.push(Node { accounted: true, ..self.nodes[holder.0] });
        self.edges.push(Edge { from: holder, slot, to: Some(child) });
        Ok(child)
    }

    /// `inner` says whether the holder may itself be a node.
    pub fn store(&mut self, holder: NodeId, slot: Slot, value: Value, inner: bool) -> Result<(), Broken> {
        self.forget_aliases(holder, slot)?;
        self.edges.retain(|edge| edge.from != holder || edge.slot != slot);
        let Some(child) = value else { return Ok(()) };
        if !self.nodes[child.0].accounted {
            return Err(SHARED);
        }
        if !self.same_kin(holder, child) {
            let above =
                || (0..self.nodes.len()).map(NodeId).filter(|&node| self.subtree(node).contains(&holder));
            let separate_trees = self.is_root(child) && above().all(|node| self.nodes[node.0].accounted);
            let apart = separate_trees || !self.may_share_tree(holder, child);
            if !apart && (inner || !self.is_root(child)) {
                return Err(CYCLE);
            }
            self.adopt_kin(child, holder);
        }
        self.join_regions(holder, child);
        self.edges.push(Edge { from: holder, slot, to: value });
        Ok(())
    }

    /// Takes a known child from its parent, whose link must be overwritten before anyone reads it.
    pub fn take(&mut self, child: NodeId) -> Result<(), Broken> {
        let edge = *self.edges.iter().find(|edge| edge.to == Some(child)).ok_or(SHARED)?;
        self.forget_aliases(edge.from, edge.slot)?;
        self.edges.iter_mut().find(|other| **other == edge).ok_or(SHARED)?.to = None;
        Ok(())
    }

    /// A new node in the place of a root, with its links. The old name may stand for null, and so be moved again.
    pub fn relocate(&mut self, old: NodeId) -> NodeId {
        let new = self.push(self.nodes[old.0]);
        self.edges.iter_mut().filter(|edge| edge.from == old).for_each(|edge| edge.from = new);
        self.disown(old);
        new
    }

    /// The links of a node that is freed are gone.
    pub fn free(&mut self, node: NodeId) -> Result<(), Broken> {
        for edge in self.edges.clone().into_iter().filter(|edge| edge.from == node) {
            self.store(node, edge.slot, None, true)?;
        }
        Ok(())
    }

    /// Checks that what is reached from the chosen holders is a forest.
    pub fn check(&self, reached: impl Fn(&Heap, NodeId) -> bool) -> Result<(), Broken> {
        self.clone().forget_from(reached)
    }

    /// Checks that no node has two parents and none is below itself, leaving aside the subtrees that calls were handed.
    pub fn check_all(&self) -> Result<(), Broken> {
        self.clone().forget(|_, edge| edge.to.is_some())
    }

    /// Drops the nodes that no variable names, where they are in order, and numbers the rest in a fixed way.
    pub fn tidy(&mut self) -> Result<(), Broken> {
        let named: Vec<NodeId> = [VARIABLES]
            .into_iter()
            .chain(self.parameters.iter().flatten().copied())
            .chain(self.variables.values().copied())
            .collect();
        let is_loose = |heap: &Heap, edge: &Edge| {
            edge.to.is_some_and(|to| heap.subtree(to).iter().all(|node| !named.contains(node)))
        };
        let is_unreached =
            |heap: &Heap, edge: &Edge| named.iter().all(|&node| !heap.subtree(node).contains(&edge.from));
        let between_unnamed =
            |edge: &Edge| !named.contains(&edge.from) && edge.to.is_some_and(|to| !named.contains(&to));
        let in_order = self.check(|_, _| true);
        if in_order.is_ok() {
            _ = self.forget(|heap, edge| {
                is_loose(heap, edge) || is_unreached(heap, edge) || between_unnamed(edge)
            });
        }
        let mut order: Vec<NodeId> = Vec::new();
        for node in named
            .iter()
            .copied()
            .chain(self.edges.iter().flat_map(|edge| [Some(edge.from), edge.to]).flatten())
        {
            if !order.contains(&node) {
                order.push(node);
            }
        }
        if order.iter().filter(|node| !named.contains(node)).count() > MOST_UNNAMED {
            in_order?;
        }
        let new = |old: NodeId| NodeId(order.iter().position(|&node| node == old).unwrap_or(0));
        let nodes: Vec<Node> = order.iter().map(|node| self.nodes[node.0]).collect();
        let first = |same: &dyn Fn(&Node) -> bool| nodes.iter().position(same).unwrap_or(0);
        self.nodes = nodes
            .iter()
            .map(|node| Node {
                kin: first(&|other| other.kin == node.kin),
                region: first(&|other| other.region == node.region),
                ..*node
            })
            .collect();
        self.variables
            .values_mut()
            .chain(self.parameters.iter_mut().flatten())
            .for_each(|node| *node = new(*node));
        self.edges.iter_mut().for_each(|edge| (edge.from, edge.to) = (new(edge.from), edge.to.map(new)));
        self.edges.sort();
        Ok(())
    }
}
