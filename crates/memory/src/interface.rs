//! What one file tells the other files of its program: summaries of its functions, and what it needs of theirs.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{Class, FuncId, Model, Program, Returns, TypeKind, Use};
use serde::{Deserialize, Serialize};

use crate::shape::{parameters, result_type};
use crate::{Access, EventKind, Memory, Mode, Object, Root};

/// What a function does with the object that one argument points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Touch {
    /// Nothing.
    None,
    /// It may read it.
    Read,
    /// It may read and write it.
    Write,
}

/// All that a call of an exported function does, apart from a failure that aborts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Export {
    /// It follows no pointer but its arguments, and stores none.
    Shallow {
        /// What it does with each.
        arguments: Vec<Touch>,
        /// Whether it returns a new block. If not, it returns no pointer.
        allocates: bool,
        /// Whether it may set `errno`.
        sets_errno: bool,
    },
    /// It reads what its arguments lead to, and changes nothing.
    Pure,
}

/// A file, as the others see it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    /// The exported functions that it defines, each with its summary if it has one.
    pub defines: BTreeMap<String, Option<Export>>,
    /// The functions that it names, and that neither it nor a system header provides.
    pub needs: BTreeSet<String>,
    /// The library functions that it names and that concern the whole program: `fork`, `atexit` and `fesetround`.
    pub surroundings: BTreeSet<String>,
    /// Whether some of its code may run, or be replaced, without being called: by `constructor`, `weak` and the like.
    pub has_hidden_entries: bool,
    /// Whether it changes or tests the floating-point environment.
    pub uses_float_environment: bool,
}

impl Export {
    /// The model that says the same, unless it is only known to be pure.
    pub fn model(&self) -> Option<Model> {
        let Export::Shallow { arguments, allocates, sets_errno } = self else { return None };
        let usage = |touch: &Touch| [Use::Value, Use::Read, Use::ReadWrite][*touch as usize];
        Some(Model {
            class: Class::Plain,
            arguments: Vec::from_iter(arguments.iter().map(usage)).leak(),
            rest: Use::Value,
            returns: if *allocates { Returns::Fresh } else { Returns::Value },
            sets_errno: *sets_errno,
            copies: None,
            stores: None,
            extent: &[],
        })
    }
}

/// Whether a function is left to another file of the program.
pub fn is_imported(program: &Program, function: FuncId) -> bool {
    let it = &program[function];
    it.definition.is_none()
        && it.exported
        && !it.name.starts_with("__builtin_")
        && !it.attributes.iter().any(|name| matches!(&**name, "alias" | "asm" | "ifunc" | "weak" | "weakref"))
        && !program.source().in_system_header(it.declared_at)
        && (program.model(function).is_none() || program.is_linked(function))
}

impl Memory<'_> {
    /// The file, as the others see it.
    pub fn interface(&self) -> Interface {
        let (program, name) = (self.program, |function: FuncId| self.program[function].name.clone());
        let own = program.functions().filter(|(_, it)| {
            it.exported
                && it.definition.as_ref().is_some_and(|found| !program.source().in_system_header(found.span))
        });
        let forks = self
            .world
            .library(Class::Concurrency)
            .map(name)
            .filter(|it| it.contains("fork") || it == "daemon");
        let others =
            [Class::AtExit, Class::FloatEnvironment].into_iter().flat_map(|it| self.world.library(it));
        Interface {
            defines: own.map(|(function, it)| (it.name.clone(), self.export(function))).collect(),
            needs: self.world.named().filter(|&it| is_imported(program, it)).map(name).collect(),
            surroundings: forks.chain(others.map(name)).collect(),
            has_hidden_entries: program.exposed().0.iter().any(|&it| program[it].definition.is_some()),
            uses_float_environment: self.world.library(Class::FloatEnvironment).next().is_some(),
        }
    }

    fn export(&self, function: FuncId) -> Option<Export> {
        let program = self.program;
        let is_plain = matches!(&program[program[function].ty].kind, TypeKind::Function(it) if !it.variadic)
            && self.world.is_analysed(function)
            && !program.exposed().0.contains(&function)
            && self.calls.reachable(&[function]).into_iter().all(|it| !self.facts.is_pure(it));
        let (effects, flow) = is_plain.then(|| (self.summary(function), self.flow(function)))?;
        if !effects.events.iter().all(|it| matches!(it.kind, EventKind::Abort | EventKind::SetsErrno)) {
            return None;
        }
        let is_constant = |access: &Access| {
            let is_fixed = |object: Object| match object {
                Object::Variable(it) => {
                    program[program[it].ty].qualifiers.constant && !program.holds_pointer(program[it].ty)
                }
                other => other == Object::Constant,
            };
            match access.place.root {
                Root::Variable(it) => is_fixed(Object::Variable(it)),
                Root::Outside => {
                    self.points_to.is_solved() && self.points_to.objects(access.objects).all(is_fixed)
                }
                _ => false,
            }
        };
        let given = parameters(program, function);
        let (mut arguments, mut is_shallow) = (vec![Touch::None; given.len()], true);
        for access in effects.accesses.iter().filter(|it| it.mode != Mode::Read || !is_constant(it)) {
            let (Root::Parameter(position) | Root::Beyond(position)) = access.place.root else { return None };
            let is_pointer = program.pointee(program[given[position]].ty).is_some();
            arguments[position] =
                arguments[position].max(if access.mode == Mode::Read { Touch::Read } else { Touch::Write });
            is_shallow &= access.place.root == Root::Parameter(position);
            is_pointer.then_some(())?;
        }
        let result = result_type(program, function)?;
        let (allocates, sets_errno) = (program.holds_pointer(result), effects.has(EventKind::SetsErrno));
        let keeps_nothing = (0..given.len())
            .all(|it| flow.accepts_copy(Root::Parameter(it)) && flow.accepts_copy(Root::Beyond(it)));
        let returns_plainly = flow
            .returned()
            .all(|root| allocates && matches!(root, Root::Fresh(_)) && !flow.has_escaped(root));
        if !keeps_nothing
            || !returns_plainly
            || flow.held_outside_locals(program)
            || allocates && program.pointee(result).is_none()
        {
            return None;
        }
        match is_shallow {
            true => Some(Export::Shallow { arguments, allocates, sets_errno }),
            false => {
                (!allocates && !sets_errno && !arguments.contains(&Touch::Write)).then_some(Export::Pure)
            }
        }
    }
}
