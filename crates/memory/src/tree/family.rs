//! How the program's structs point to and hold each other.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{FieldId, Program, RecordId, TypeId, TypeKind};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::shape::innermost_element;

/// Structs that each lead to all the others.
pub type Family = BTreeSet<RecordId>;

/// The struct that a value of this type points to: directly, from an array, or through an array of pointers.
pub fn target(program: &Program, ty: TypeId) -> Option<RecordId> {
    let pointee = match program[ty].kind {
        TypeKind::Array { element, .. } => program.pointee(element)?,
        _ => program.pointee(ty).map(|pointee| program.pointee(pointee).unwrap_or(pointee))?,
    };
    if let TypeKind::Record(record) = program[pointee].kind { Some(record) } else { None }
}

/// What a field points to, if it is a pointer or an array of them.
pub fn pointee(program: &Program, field: FieldId) -> Option<TypeId> {
    program.pointee(program.element(program[field].ty).unwrap_or(program[field].ty))
}

/// Whether the field points to an array of pointers to structs.
pub fn owns_array(program: &Program, field: FieldId) -> bool {
    let ty = program[field].ty;
    target(program, ty).is_some() && program.pointee(ty).is_some_and(|it| program.pointee(it).is_some())
}

fn targets(program: &Program, record: RecordId) -> impl Iterator<Item = RecordId> {
    program[record].fields.iter().filter_map(|&field| target(program, program[field].ty))
}

/// The structs and unions that are members of this one.
fn parts(program: &Program, record: RecordId) -> impl Iterator<Item = RecordId> {
    program[record].fields.iter().filter_map(|&field| {
        let TypeKind::Record(part) = program[innermost_element(program, program[field].ty)].kind else {
            return None;
        };
        Some(part)
    })
}

/// Whether pointers and members may lead from one struct to another, or it is that one.
pub fn leads_to(program: &Program, from: RecordId, to: RecordId) -> bool {
    below(program, from).contains(&to)
}

fn below(program: &Program, record: RecordId) -> BTreeSet<RecordId> {
    crate::closure([record], |it| targets(program, it).chain(parts(program, it)))
}

/// The families of a program. A member struct that no field points to is a part of its node, and so of the family.
pub struct Families {
    all: Vec<Family>,
    /// The unions, and the structs that lie in one.
    overlaid: BTreeSet<RecordId>,
}

impl Families {
    pub fn of(program: &Program) -> Families {
        let records = || program.records().map(|(id, _)| id);
        let pointed_to = BTreeSet::from_iter(records().flat_map(|it| targets(program, it)));
        let mut graph = DiGraph::<RecordId, ()>::new();
        let nodes: BTreeMap<RecordId, NodeIndex> = records().map(|id| (id, graph.add_node(id))).collect();
        for id in records() {
            for to in targets(program, id).chain(parts(program, id).filter(|it| !pointed_to.contains(it))) {
                graph.add_edge(nodes[&id], nodes[&to], ());
            }
        }
        let components = petgraph::algo::kosaraju_scc(&graph);
        let cyclic = components.iter().filter(|it| it.len() > 1 || graph.contains_edge(it[0], it[0]));
        Families {
            all: cyclic.map(|it| it.iter().map(|&node| graph[node]).collect()).collect(),
            overlaid: crate::closure(records().filter(|&it| program[it].is_union), |it| parts(program, it)),
        }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// The structs that point to this one and that it points to, at any distance.
    pub fn around(&self, record: RecordId) -> Family {
        self.all.iter().find(|it| it.contains(&record)).cloned().unwrap_or_default()
    }

    /// Whether the field may share its bytes with another.
    pub fn is_overlaid(&self, program: &Program, field: FieldId) -> bool {
        self.overlaid.contains(&program[field].record)
    }

    /// Whether a struct, or one that it leads to, has a pointer in a union.
    pub fn leads_to_overlaid_pointer(&self, program: &Program, from: RecordId) -> bool {
        let has_pointer =
            |&record: &RecordId| program[record].fields.iter().any(|&it| pointee(program, it).is_some());
        below(program, from).intersection(&self.overlaid).any(has_pointer)
    }

    /// The fields by which a family's structs point to each other, and the pointers to plain data that may overlay those.
    /// One to a struct of another family would be a link of two proofs.
    pub fn inner_fields(&self, program: &Program, family: &Family) -> Vec<FieldId> {
        let is_inner = |&field: &FieldId| match target(program, program[field].ty) {
            Some(record) => family.contains(&record),
            None => {
                let is_number =
                    |it: TypeId| matches!(program[it].kind, TypeKind::Integer(_) | TypeKind::Float(_));
                self.is_overlaid(program, field) && pointee(program, field).is_some_and(is_number)
            }
        };
        family.iter().flat_map(|&record| &program[record].fields).copied().filter(is_inner).collect()
    }
}
