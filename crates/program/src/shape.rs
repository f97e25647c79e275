//! Questions about the form of statements and expressions that several analyses ask.

use crate::{
    ExprId, ExprKind, FieldId, FuncId, Label, Model, Node, Pragma, Program, StmtId, StmtKind, TypeId,
    TypeKind, Use, VarId,
};

/// The statement that a node is, if it is one.
pub fn statement(node: Node) -> Option<StmtId> {
    if let Node::Stmt(stmt) = node { Some(stmt) } else { None }
}

/// The expression that a node is, if it is one.
pub fn expression(node: Node) -> Option<ExprId> {
    if let Node::Expr(expr) = node { Some(expr) } else { None }
}

/// The nodes around this one, innermost first.
pub fn ancestors(program: &Program, node: Node) -> impl Iterator<Item = Node> + '_ {
    outwards(program, node).skip(1)
}

/// A node, and then those around it.
pub fn outwards(program: &Program, node: Node) -> impl Iterator<Item = Node> + '_ {
    std::iter::successors(Some(node), |&node| program.parent(node))
}

/// The name of a statement's label, unless it has none or is a `case`.
pub fn label_of(program: &Program, stmt: StmtId) -> Option<&str> {
    if let StmtKind::Labelled { label: Label::Named(name), .. } = &program[stmt].kind {
        Some(name)
    } else {
        None
    }
}

/// Whether there is a `goto` at or below a node.
pub fn has_goto(program: &Program, node: Node) -> bool {
    statements(program, node).any(|it| matches!(program[it].kind, StmtKind::Goto(_)))
}

/// The statements around a node, innermost first.
pub fn enclosing(program: &Program, node: Node) -> impl Iterator<Item = StmtId> + '_ {
    ancestors(program, node).filter_map(statement)
}

/// The statements at or below a node.
pub fn statements(program: &Program, node: Node) -> impl Iterator<Item = StmtId> + '_ {
    program.descendants(node).filter_map(statement)
}

/// All the nodes of a function's body; none if it has no definition.
pub fn body_nodes(program: &Program, function: FuncId) -> impl Iterator<Item = Node> + '_ {
    program[function].definition.iter().flat_map(|it| program.descendants(it.body.into()))
}

/// The expressions among them.
pub fn body_expressions(program: &Program, function: FuncId) -> impl Iterator<Item = ExprId> + '_ {
    body_nodes(program, function).filter_map(expression)
}

/// The model of the library function that a call names.
pub fn called_model(program: &Program, call: ExprId) -> Option<&'static Model> {
    program.model(direct_callee(program, call)?)
}

/// The function that a call names, unless it goes through a pointer.
pub fn direct_callee(program: &Program, call: ExprId) -> Option<FuncId> {
    let ExprKind::Call { callee, .. } = program[call].kind else { return None };
    if let ExprKind::Function(function) = program[callee].kind { Some(function) } else { None }
}

/// The arguments of a call; none for any other expression.
pub fn arguments(program: &Program, call: ExprId) -> &[ExprId] {
    if let ExprKind::Call { arguments, .. } = &program[call].kind { arguments } else { &[] }
}

/// Whether the arguments of a call have the types of the function's parameters, as far as there are both.
pub fn has_declared_types(program: &Program, call: ExprId, function: FuncId) -> bool {
    let mut passed = parameters(program, function).iter().zip(arguments(program, call));
    passed.all(|(&parameter, &argument)| program.same_type(program[parameter].ty, program[argument].ty))
}

/// The arguments of a call of the library that are functions for it to call.
pub fn callbacks(program: &Program, call: ExprId, model: &Model) -> Vec<ExprId> {
    let given = model.arguments.iter().zip(arguments(program, call));
    given.filter(|(usage, _)| **usage == Use::Callback).map(|(_, &pointer)| pointer).collect()
}

/// The operand under any conversions.
pub fn without_casts(program: &Program, mut expr: ExprId) -> ExprId {
    while let ExprKind::Cast(operand) = program[expr].kind {
        expr = operand;
    }
    expr
}

/// The variable whose value an expression is.
pub fn loaded_variable(program: &Program, expr: ExprId) -> Option<VarId> {
    let ExprKind::Load(place) = program[expr].kind else { return None };
    program.as_variable(place)
}

/// The place that an assignment or an update writes.
pub fn assigned_place(program: &Program, expr: ExprId) -> Option<ExprId> {
    program.accessed_place(expr).filter(|_| !matches!(program[expr].kind, ExprKind::Load(_)))
}

/// The value of an integer constant.
pub fn constant(program: &Program, expr: ExprId) -> Option<i128> {
    if let ExprKind::Int(value) = program[expr].kind { Some(value) } else { None }
}

/// Whether the pointer is the operand of a `*`.
pub fn is_dereferenced(program: &Program, pointer: ExprId) -> bool {
    let parent = program.parent(pointer.into()).and_then(expression);
    parent.is_some_and(|it| matches!(program[it].kind, ExprKind::Deref(_)))
}

/// Whether the type is an integer, a floating type or a pointer.
pub fn is_scalar_type(program: &Program, ty: TypeId) -> bool {
    matches!(program[ty].kind, TypeKind::Integer(_) | TypeKind::Float(_) | TypeKind::Pointer(_))
}

/// Whether the expression is a pointer to `void`.
pub fn is_void_pointer(program: &Program, expr: ExprId) -> bool {
    program.pointee(program[expr].ty).is_some_and(|ty| program[ty].kind == TypeKind::Void)
}

/// Whether the variable belongs to one invocation of its function.
pub fn is_local(program: &Program, variable: VarId) -> bool {
    use crate::Storage::{Automatic, Parameter};
    matches!(program[variable].storage, Automatic | Parameter(_))
}

/// The statements below `node` that may send control out of it.
pub fn jumps_out(program: &Program, node: Node) -> impl Iterator<Item = StmtId> + '_ {
    statements(program, node).filter(move |&stmt| {
        let inside =
            std::iter::successors(Some(Node::from(stmt)), |&at| program.parent(at).filter(|_| at != node));
        let mut around = inside.filter_map(statement).map(|stmt| &program[stmt].kind);
        match program[stmt].kind {
            StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => true,
            StmtKind::Break => {
                !around.any(|kind| matches!(kind, StmtKind::Loop(_) | StmtKind::Switch { .. }))
            }
            StmtKind::Continue => !around.any(|kind| matches!(kind, StmtKind::Loop(_))),
            _ => false,
        }
    })
}

/// The expressions at or below a node.
pub fn expressions(program: &Program, node: Node) -> impl Iterator<Item = ExprId> + '_ {
    program.descendants(node).filter_map(expression)
}

/// The variable that a place is a part of, when no pointer is followed on the way.
pub fn variable_under(program: &Program, mut place: ExprId) -> Option<VarId> {
    loop {
        place = match program[place].kind {
            ExprKind::Var(variable) | ExprKind::Literal(variable) => return Some(variable),
            ExprKind::Member(base, _) => base,
            ExprKind::Deref(pointer) => array_under(program, pointer)?,
            _ => return None,
        };
    }
}

/// The fields that a place names, innermost first, looking through subscripts of member arrays.
pub fn written_fields(program: &Program, mut place: ExprId) -> Vec<FieldId> {
    let mut fields = Vec::new();
    loop {
        place = match program[place].kind {
            ExprKind::Member(base, field) => {
                fields.push(field);
                base
            }
            // `(&p->x)[i]` may be any field.
            ExprKind::Deref(pointer) => match array_under(program, pointer) {
                Some(array) if is_in_array(program, pointer) => array,
                _ => return fields,
            },
            _ => return fields,
        };
    }
}

/// If a place is a bit-field: the struct that it is taken of.
pub fn bit_field_holder(program: &Program, place: ExprId) -> Option<ExprId> {
    let ExprKind::Member(whole, field) = program[place].kind else { return None };
    program[field].width.map(|_| whole)
}

/// The place whose address `pointer` is, give or take an offset.
pub fn array_under(program: &Program, mut pointer: ExprId) -> Option<ExprId> {
    loop {
        match program[pointer].kind {
            ExprKind::Offset { pointer: base, .. } => pointer = base,
            ExprKind::Address(place) => return Some(place),
            _ => return None,
        }
    }
}

/// The expression that gives a statement expression its value.
pub fn final_expression(program: &Program, mut stmt: StmtId) -> Option<ExprId> {
    let StmtKind::Block(statements) = &program[stmt].kind else { return None };
    stmt = *statements.last()?;
    while let StmtKind::Labelled { body, .. } = program[stmt].kind {
        stmt = body;
    }
    if let StmtKind::Expr(value) = program[stmt].kind { Some(value) } else { None }
}

/// Whether this expression statement is the one that gives a statement expression its value.
pub fn yields_value(program: &Program, stmt: StmtId) -> bool {
    let mut block = stmt;
    while let Some(Node::Stmt(parent)) = program.parent(block.into()) {
        block = parent;
        if !matches!(program[parent].kind, StmtKind::Labelled { .. }) {
            break;
        }
    }
    matches!(program.parent(block.into()), Some(Node::Expr(_)))
        && final_expression(program, block)
            .is_some_and(|last| program.parent(last.into()) == Some(stmt.into()))
}

/// The type that a function returns.
pub fn result_type(program: &Program, function: FuncId) -> Option<TypeId> {
    program.types.signature(program[function].ty).map(|signature| signature.result)
}

/// The parameters of a function; none if it has no definition.
pub fn parameters(program: &Program, function: FuncId) -> &[VarId] {
    program[function].definition.as_ref().map_or(&[], |definition| &definition.parameters)
}

/// Whether the type, or any part of it, is `volatile` or atomic.
pub fn is_volatile(program: &Program, ty: TypeId) -> bool {
    let found = &program[ty];
    found.qualifiers.volatile
        || found.qualifiers.atomic
        || match found.kind {
            TypeKind::Array { element, .. } => is_volatile(program, element),
            TypeKind::Record(record) => {
                program[record].fields.iter().any(|&field| is_volatile(program, program[field].ty))
            }
            _ => false,
        }
}

/// Whether a variable has file scope, and its name means it at the start of a function's body.
pub fn is_global_in(program: &Program, function: FuncId, variable: VarId) -> bool {
    let hidden = parameters(program, function).iter().any(|&it| program[it].name == program[variable].name);
    let start = program[function].definition.as_ref().map_or(0, |definition| definition.span.start);
    !hidden && program.is_declared(&program[variable].declarations, start)
}

/// How the new text of a function names a global where its body starts: by its name, or as one of another file.
pub fn global_text(program: &Program, function: FuncId, variable: VarId) -> Option<String> {
    match is_global_in(program, function, variable) {
        true => Some(program[variable].name.clone()),
        false => program.import(variable, program.unit_of(function)),
    }
}

/// The conversion letters of a format, if it is a literal.
pub fn conversions(program: &Program, format: ExprId) -> Option<Vec<u8>> {
    let ExprKind::Address(literal) = program[without_casts(program, format)].kind else { return None };
    let ExprKind::String(bytes) = &program[literal].kind else { return None };
    let (mut letters, mut bytes) = (Vec::new(), bytes.iter().copied());
    while bytes.any(|byte| byte == b'%') {
        letters.extend(bytes.find(|byte| !b"0123456789$#-+ '.*IhlLqjzZt".contains(byte)));
    }
    Some(letters)
}

/// The last subscript of a place such as `a[i]` or `a[i].f`.
pub fn subscript_of(program: &Program, mut place: ExprId) -> Option<ExprId> {
    while let ExprKind::Member(base, _) = program[place].kind {
        place = base;
    }
    let ExprKind::Deref(pointer) = program[place].kind else { return None };
    if let ExprKind::Offset { index, .. } = program[pointer].kind { Some(index) } else { None }
}

/// The type of the innermost elements of an array; any other type itself.
pub fn innermost_element(program: &Program, ty: TypeId) -> TypeId {
    program.types.innermost(ty)
}

/// Whether a pointer is an array that has decayed, give or take an offset.
pub fn is_in_array(program: &Program, mut pointer: ExprId) -> bool {
    while let ExprKind::Offset { pointer: base, .. } = program[pointer].kind {
        pointer = base;
    }
    let ExprKind::Address(place) = program[pointer].kind else { return false };
    let pointee = program.pointee(program[pointer].ty);
    program.element(program[place].ty).zip(pointee).is_some_and(|(a, b)| program.same_type(b, a))
}

/// Whether an expression is the constant zero, under any conversions.
pub fn is_null(program: &Program, expr: ExprId) -> bool {
    matches!(program[without_casts(program, expr)].kind, ExprKind::Int(0))
}

/// The size of a variable that goes by `name`, as C. A file may know a global only with an incomplete type.
pub fn size_text(program: &Program, variable: VarId, name: &str) -> String {
    let known = program.size_of(program[variable].ty).filter(|_| program[variable].owner.is_none());
    known.map_or(format!("sizeof {name}"), |size| size.to_string())
}

/// Whether a function is `inline` and not `static`, and so may call no static function.
pub fn is_exported_inline(program: &Program, function: FuncId) -> bool {
    let mut specifiers = program[function].definition.iter().flat_map(|it| it.span.start..it.name.start);
    program[function].exported && specifiers.any(|token| program.source().token(token).contains("inline"))
}

/// Whether some code may take the address of a compound literal, whose life would end with a block that we put around it.
pub fn takes_literal_address(program: &Program, node: Node) -> bool {
    let is_load =
        |node: Node| matches!(node, Node::Expr(it) if matches!(program[it].kind, ExprKind::Load(_)));
    expressions(program, node).any(|it| {
        matches!(program[it].kind, ExprKind::Literal(_)) && !program.parent(it.into()).is_some_and(is_load)
    })
}

/// Whether nothing may come between a pragma and the loop after it.
pub fn binds_next_statement(pragma: &Pragma) -> bool {
    !pragma.text.starts_with("forkwise") && !matches!(pragma.text.as_str(), "scop" | "endscop")
}

/// The parameters of a function and the locals that are declared before one of its statements in a block around it, those
/// of inner blocks first. Some may be hidden by others of their name.
pub fn locals_before(program: &Program, function: FuncId, stmt: StmtId) -> impl Iterator<Item = VarId> + '_ {
    let siblings =
        enclosing(program, stmt.into()).flat_map(|it| program.children(it.into())).filter_map(statement);
    let earlier = siblings.filter(move |&it| program[it].span.end <= program[stmt].span.start);
    let declared = earlier.flat_map(|it| declarators(program, it)).map(|it| it.variable);
    declared.chain(parameters(program, function).iter().copied())
}

/// What a statement declares; nothing unless it is a declaration.
pub fn declarators(program: &Program, stmt: StmtId) -> &[crate::Declarator] {
    if let StmtKind::Declare { declarators, .. } = &program[stmt].kind { declarators } else { &[] }
}

/// The expressions in the initializers of the variables that are no locals.
pub fn static_expressions(program: &Program) -> impl Iterator<Item = ExprId> + '_ {
    let statics = program.variables().filter(|&(it, _)| !is_local(program, it));
    statics.filter_map(|(_, it)| it.initializer).flat_map(|it| expressions(program, it.into()))
}

/// The statement that declares a variable of a function.
pub fn declaration_of(program: &Program, variable: VarId) -> Option<StmtId> {
    let mut all = body_nodes(program, program[variable].owner?).filter_map(statement);
    all.find(|&it| {
        matches!(program[it].kind, StmtKind::Declare { .. })
            && program[it].span.contains(program[variable].declared_at)
    })
}
