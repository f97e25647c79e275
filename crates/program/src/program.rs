//! A program, and questions about it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Index;
use std::path::Path;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use forkwise_syntax::{Error, Preprocessor, Source, SourceFile, Span};

use crate::type_table::Types;
use crate::*;

/// Some translation units, linked. Its statements and expressions nest at most [`NESTING_LIMIT`] deep.
#[derive(Debug)]
pub struct Program {
    pub(crate) source: Source,
    pub(crate) types: Types,
    pub(crate) tree: Tree,
    pub(crate) elsewhere: Elsewhere,
}

/// The nodes of a program, and what is known of them.
#[derive(Debug, Default)]
pub(crate) struct Tree {
    pub functions: PrimaryMap<FuncId, Function>,
    pub variables: PrimaryMap<VarId, Variable>,
    pub statements: PrimaryMap<StmtId, Stmt>,
    pub expressions: PrimaryMap<ExprId, Expr>,
    pub statement_parents: SecondaryMap<StmtId, Option<Node>>,
    pub expression_parents: SecondaryMap<ExprId, Option<Node>>,
    pub models: SecondaryMap<FuncId, Option<&'static Model>>,
    /// The functions that linking has replaced by others.
    pub merged: hashbrown::HashMap<FuncId, FuncId>,
    pub program_count: usize,
    pub exposed_functions: Vec<FuncId>,
    pub exposed_variables: Vec<VarId>,
    /// A variable that may have the storage of another, and how that comes.
    pub shared_storage: Option<(VarId, &'static str)>,
}

macro_rules! index {
    ($($id:ty => $item:ty: $($table:ident).+;)*) => {$(
        impl Index<$id> for Program {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$($table).+[id]
            }
        }
    )*};
}

index! {
    FuncId => Function: tree.functions;
    VarId => Variable: tree.variables;
    StmtId => Stmt: tree.statements;
    ExprId => Expr: tree.expressions;
    TypeId => Type: types;
    RecordId => Record: types.records;
    FieldId => Field: types.fields;
}

impl Program {
    /// Reads a C file. Of the declarations in system headers, only those that it uses are kept.
    pub fn read(path: &Path, preprocessor: &Preprocessor) -> Result<Program, Error> {
        Program::of(SourceFile::read(path, preprocessor)?)
    }

    /// The same for a file that has been preprocessed.
    pub fn of(file: SourceFile) -> Result<Program, Error> {
        let (program, mut errors) = Program::link(vec![file], Elsewhere::default());
        program.ok_or_else(|| errors.remove(0))
    }

    /// Reads text by way of a temporary `input.c`, for tests.
    pub fn from_text(text: &str) -> Result<Program, Error> {
        let name = Path::new("input.c");
        let failed = |error| Error::in_file(name, format!("cannot write it: {error}"));
        let directory = tempfile::tempdir().map_err(failed)?;
        let path = directory.path().join(name);
        std::fs::write(&path, text).map_err(failed)?;
        Program::read(&path, &Preprocessor::default())
    }

    /// Its text and tokens.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// What is known of its parts that are not in view.
    pub fn elsewhere(&self) -> &Elsewhere {
        &self.elsewhere
    }

    /// How many lines its files have, and how many functions they define.
    pub fn size(&self) -> (usize, usize) {
        let lines = self.source.files().iter().map(|it| it.text().lines().count()).sum();
        (lines, self.functions().filter(|(_, it)| it.definition.is_some()).count())
    }

    /// How many lines some text stands on.
    pub fn lines_in(&self, span: Span) -> usize {
        let line = |token: u32| self.source.location(Span::of(token)).line as usize;
        1 + line(span.end - 1).saturating_sub(line(span.start))
    }

    /// How many of its units define `main`.
    pub fn main_count(&self) -> usize {
        self.tree.program_count
    }

    /// Some digits that tell it from other programs, for the symbols that its outputs share.
    pub fn fingerprint(&self) -> String {
        let mut hasher = DefaultHasher::new();
        self.source.files().iter().for_each(|file| file.path().file_name().hash(&mut hasher));
        let defined = self.tree.functions.values().filter(|it| it.exported && it.definition.is_some());
        defined.for_each(|function| function.name.hash(&mut hasher));
        format!("{:06x}", hasher.finish() >> 40)
    }

    /// Its functions, in the order of their first declarations.
    pub fn functions(&self) -> impl Iterator<Item = (FuncId, &Function)> {
        let is_kept = |&(id, it): &(FuncId, &Function)| {
            !it.declarations.is_empty() || !self.tree.merged.contains_key(&id)
        };
        self.tree.functions.iter().filter(is_kept)
    }

    /// Its variables, of every storage class.
    pub fn variables(&self) -> impl Iterator<Item = (VarId, &Variable)> {
        self.tree
            .variables
            .iter()
            .filter(|(_, it)| it.owner.is_some() || it.name.is_empty() || !it.declarations.is_empty())
    }

    /// Every struct and union.
    pub fn records(&self) -> impl Iterator<Item = (RecordId, &Record)> {
        self.types.records.iter().filter(|(_, it)| !it.views.is_empty())
    }

    /// Whether a unit declares a struct or union.
    pub fn has_record(&self, unit: UnitId, record: RecordId) -> bool {
        self.views(record, unit).next().is_some()
    }

    /// Whether a unit has a typedef of this name.
    pub fn is_typedef_in(&self, unit: UnitId, name: &str) -> bool {
        let mut all = self.types.namesakes.get(name).into_iter().flatten();
        all.any(|&(name, _)| self.source.unit_of(self.types.names[name].token) == unit)
    }

    /// A function of this name: the first that is defined, if any is.
    pub fn function_named(&self, name: &str) -> Option<FuncId> {
        let named = self.functions().filter(|(_, function)| function.name == name);
        named.min_by_key(|(_, function)| function.definition.is_none()).map(|(id, _)| id)
    }

    /// The function that a name stands for in a unit.
    pub fn function_in(&self, unit: UnitId, name: &str) -> Option<FuncId> {
        let is_here = |it: &Declaration| self.source.unit_of(it.token) == unit;
        let mut named = self.functions().filter(|(_, function)| function.name == name);
        named.find(|(_, function)| function.declarations.iter().any(is_here)).map(|(id, _)| id)
    }

    /// The unit that defines a function, or else the first that declares it.
    pub fn unit_of(&self, function: FuncId) -> UnitId {
        self.source.unit_of(self[function].declared_at.start)
    }

    /// The end of that unit.
    pub fn end_of_unit(&self, function: FuncId) -> u32 {
        self.source.span_of(self.unit_of(function)).end
    }

    /// Whether one of some declarations has file scope, and comes before a token in its unit.
    pub fn is_declared(&self, declarations: &[Declaration], at: u32) -> bool {
        let start = self.source.span_of(self.source.unit_of(at)).start;
        declarations.iter().any(|it| it.has_file_scope && (start..at).contains(&it.token))
    }

    /// The direct children, in the order of evaluation. Those of a declaration are the lengths of its arrays
    /// and the initializers of its automatic variables; those of a loop its start, condition, body and step.
    pub fn children(&self, node: Node) -> impl Iterator<Item = Node> + use<> {
        let mut children = Vec::new();
        self.tree.add_children(node, &mut children);
        children.into_iter()
    }

    /// The node and all below it, in preorder, without recursion.
    pub fn descendants(&self, node: Node) -> impl Iterator<Item = Node> {
        self.tree.descendants(node)
    }

    /// The node that has this one as a child. A body and a static variable's initializer have none.
    pub fn parent(&self, node: Node) -> Option<Node> {
        match node {
            Node::Stmt(statement) => self.tree.statement_parents[statement],
            Node::Expr(expression) => self.tree.expression_parents[expression],
        }
    }

    /// The node's tokens.
    pub fn span(&self, node: Node) -> Span {
        self.tree.span(node)
    }

    /// The text of an expression, on one line.
    pub fn quote(&self, expr: ExprId) -> String {
        self.source.quote(self[expr].span)
    }

    /// The line on which a node starts.
    pub fn line(&self, node: impl Into<Node>) -> u32 {
        self.source.location(self.span(node.into())).line
    }

    /// Whether the expression is a call.
    pub fn is_call(&self, expr: ExprId) -> bool {
        matches!(self[expr].kind, ExprKind::Call { .. })
    }

    /// Whether the statement is a loop.
    pub fn is_loop(&self, stmt: StmtId) -> bool {
        matches!(self[stmt].kind, StmtKind::Loop(_))
    }

    /// The loop that a statement is.
    pub fn as_loop(&self, stmt: StmtId) -> Option<&Loop> {
        if let StmtKind::Loop(found) = &self[stmt].kind { Some(found) } else { None }
    }

    /// The variable that a place is, as a whole.
    pub fn as_variable(&self, place: ExprId) -> Option<VarId> {
        if let ExprKind::Var(variable) = self[place].kind { Some(variable) } else { None }
    }

    /// The place that a load, an assignment or an update touches.
    pub fn accessed_place(&self, expr: ExprId) -> Option<ExprId> {
        match self[expr].kind {
            ExprKind::Load(place) => Some(place),
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => Some(target),
            _ => None,
        }
    }

    /// Whether the type is an array.
    pub fn is_array(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, TypeKind::Array { .. })
    }

    /// Whether the expression designates an object.
    pub fn is_place(&self, expr: ExprId) -> bool {
        self.tree.is_place(expr)
    }

    /// The tokens `(` and `)` of a call's argument list.
    pub fn call_parentheses(&self, call: ExprId) -> (u32, u32) {
        let span = self[call].span;
        let mut depth = 0;
        let open = span.tokens().rfind(|&token| {
            let token = self.source.token(token);
            depth += i32::from(token == ")") - i32::from(token == "(");
            depth == 0
        });
        (open.unwrap_or(span.start), span.end - 1)
    }

    /// What can be reached behind the tree's back: by an attribute such as `alias`, `cleanup`, `constructor`,
    /// `section` or `weak`, by a shared `asm` label, by top-level `asm`, or by an unreadable declaration.
    pub fn exposed(&self) -> (&[FuncId], &[VarId]) {
        (&self.tree.exposed_functions, &self.tree.exposed_variables)
    }

    /// Why the program is not in the C that the proofs assume, where signed overflow and accesses of the wrong type are
    /// undefined and two variables never overlap.
    pub fn beyond_iso_c(&self) -> Option<String> {
        let option = self.source.files().iter().find_map(|file| {
            let (option, many) = (file.extension()?, self.source.files().len() > 1);
            let file = if many { file.path().display().to_string() } else { "the file".into() };
            Some(format!(
                "{file} is built with `{option}`, which defines what the proofs take to be undefined"
            ))
        });
        option.or(self.tree.shared_storage.map(|(variable, how)| format!("`{}` {how}", self[variable].name)))
    }

    /// The size of a type in bytes, if it is a constant.
    pub fn size_of(&self, ty: TypeId) -> Option<u64> {
        self.types.size_of(ty)
    }

    /// The size of a pointer in bytes.
    pub fn pointer_size(&self) -> u64 {
        self.types.target.pointer
    }

    /// The alignment of a type in bytes, if it is known.
    pub fn alignment_of(&self, ty: TypeId) -> Option<u64> {
        self.types.alignment_of(ty)
    }

    /// Whether two types are compatible once qualifiers are dropped at every level. An enumeration is so with
    /// its integer type, and an array of unknown or variable length with any of the same elements.
    pub fn same_type(&self, a: TypeId, b: TypeId) -> bool {
        self.types.compatible(a, b, false)
    }

    /// Whether two types are compatible, qualifiers included.
    pub fn is_compatible(&self, a: TypeId, b: TypeId) -> bool {
        self.types.compatible(a, b, true)
    }

    /// What a pointer type points to.
    pub fn pointee(&self, ty: TypeId) -> Option<TypeId> {
        self.types.pointee(ty)
    }

    /// The type of the elements of an array type.
    pub fn element(&self, ty: TypeId) -> Option<TypeId> {
        self.types.element(ty)
    }

    /// The integer type that this is, be it an enumeration or `_Bool`.
    pub fn integer(&self, ty: TypeId) -> Option<Integer> {
        self.types.integer(ty)
    }

    /// Whether the type is a pointer or may have one inside.
    pub fn holds_pointer(&self, ty: TypeId) -> bool {
        self.types.holds_pointer(ty)
    }

    /// The model of a library function: one that the program does not define outside system headers, and whose
    /// name either ISO C reserves or a system header declares.
    pub fn model(&self, function: FuncId) -> Option<&'static Model> {
        self.tree.models[function]
    }
}
