//! A translation unit, and questions about it.

use std::ops::Index;
use std::path::Path;
use std::sync::OnceLock;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use forkwise_syntax::{Error, Preprocessor, Source, Span};

use crate::type_table::Types;
use crate::watch::Watch;
use crate::*;

/// One translation unit. Its statements and expressions nest at most [`NESTING_LIMIT`] deep.
#[derive(Debug)]
pub struct Program {
    source: Source,
    pub(crate) types: Types,
    pub(crate) tree: Tree,
    pub(crate) watch: OnceLock<Watch>,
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
    /// The functions whose models come from other files.
    pub linked: Vec<FuncId>,
    pub exposed_functions: Vec<FuncId>,
    pub exposed_variables: Vec<VarId>,
    /// A variable that may have the storage of another.
    pub renamed_variable: Option<VarId>,
}

macro_rules! index {
    ($($id:ty => $item:ty: $($table:ident).+ $(, at $span:ident)?;)*) => {$(
        impl Index<$id> for Program {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                let item = &self.$($table).+[id];
                $(self.note_body(&item.$span);)?
                item
            }
        }
    )*};
}

index! {
    FuncId => Function: tree.functions;
    VarId => Variable: tree.variables, at declared_at;
    StmtId => Stmt: tree.statements, at span;
    ExprId => Expr: tree.expressions, at span;
    TypeId => Type: types;
    RecordId => Record: types.records;
    FieldId => Field: types.fields;
}

impl Program {
    /// Reads a C file. Of the declarations in system headers, only those that it uses are kept.
    pub fn read(path: &Path, preprocessor: &Preprocessor) -> Result<Program, Error> {
        Program::of(Source::read(path, preprocessor)?)
    }

    /// The same for a file that has been preprocessed.
    pub fn of(source: Source) -> Result<Program, Error> {
        let (types, tree) = source.parse(|parser| lower::lower(&source, parser))?;
        let program = Program { source, types, tree, watch: OnceLock::new() };
        program.check_layout()?;
        Ok(program)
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

    /// Its functions, in the order of their first declarations.
    pub fn functions(&self) -> impl Iterator<Item = (FuncId, &Function)> {
        self.tree.functions.iter()
    }

    /// Its variables, of every storage class.
    pub fn variables(&self) -> impl Iterator<Item = (VarId, &Variable)> {
        self.tree.variables.iter()
    }

    /// Every struct and union.
    pub fn records(&self) -> impl Iterator<Item = (RecordId, &Record)> {
        self.types.records.iter()
    }

    /// The function of this name.
    pub fn function_named(&self, name: &str) -> Option<FuncId> {
        self.functions().find(|(_, function)| function.name == name).map(|(id, _)| id)
    }

    /// The direct children, in the order of evaluation. Those of a declaration are the lengths of its arrays
    /// and the initializers of its automatic variables; those of a loop its start, condition, body and step.
    pub fn children(&self, node: Node) -> impl Iterator<Item = Node> + use<> {
        self.note_node(node);
        self.tree.children(node).into_iter()
    }

    /// The node and all below it, in preorder, without recursion.
    pub fn descendants(&self, node: Node) -> impl Iterator<Item = Node> {
        self.note_node(node);
        self.tree.descendants(node)
    }

    /// The node that has this one as a child. A body and a static variable's initializer have none.
    pub fn parent(&self, node: Node) -> Option<Node> {
        self.note_node(node);
        match node {
            Node::Stmt(statement) => self.tree.statement_parents[statement],
            Node::Expr(expression) => self.tree.expression_parents[expression],
        }
    }

    /// The node's tokens.
    pub fn span(&self, node: Node) -> Span {
        self.note_node(node);
        self.tree.span(node)
    }

    fn note_node(&self, node: Node) {
        if self.watch.get().is_some() {
            self.note_body(&self.tree.span(node));
        }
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

    /// Why the file is not in the C that the proofs assume, where signed overflow and accesses of the wrong type are
    /// undefined and two variables never overlap.
    pub fn beyond_iso_c(&self) -> Option<String> {
        let option = self.source().extension().map(|option| {
            format!("the file is built with `{option}`, which defines what the proofs take to be undefined")
        });
        let renamed = self.tree.renamed_variable.map(|it| &self[it].name);
        option.or(renamed.map(|name| format!("`{name}` shares its storage with a variable of another name")))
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

    /// What a pointer type points to.
    pub fn pointee(&self, ty: TypeId) -> Option<TypeId> {
        self.types.pointee(ty)
    }

    /// The integer type that this is, be it an enumeration or `_Bool`.
    pub fn integer(&self, ty: TypeId) -> Option<Integer> {
        self.types.integer(ty)
    }

    /// Whether the type is a pointer or may have one inside.
    pub fn holds_pointer(&self, ty: TypeId) -> bool {
        self.types.holds_pointer(ty)
    }

    /// The model of a library function: one that the unit does not define outside system headers, and whose
    /// name either ISO C reserves or a system header declares.
    pub fn model(&self, function: FuncId) -> Option<&'static Model> {
        self.tree.models[function]
    }

    /// Gives a function of another file a model, if that fits its declaration here.
    pub fn link(&mut self, function: FuncId, model: Model) {
        let signature = self.types.signature(self[function].ty);
        if signature
            .is_some_and(|it| it.prototyped && !it.variadic && it.parameters.len() == model.arguments.len())
        {
            self.tree.models[function] = Some(Box::leak(Box::new(model)));
            self.tree.linked.push(function);
        }
    }

    /// Whether a function's model comes from another file, and not from the library.
    pub fn is_linked(&self, function: FuncId) -> bool {
        self.tree.linked.contains(&function)
    }

    /// Notes that another file of the program calls a library function, which then counts as exposed.
    pub fn called_elsewhere(&mut self, name: &str) {
        let (Some(row), Some((_, any))) = (crate::model::row(name), self.functions().next()) else { return };
        let (name, attributes) = (name.to_owned(), Vec::new());
        let function =
            self.tree.functions.push(Function { name, attributes, exported: true, definition: None, ..*any });
        self.tree.models[function] = Some(&row.model);
        self.tree.exposed_functions.push(function);
    }
}
