//! The tree that programs get, and the functions that are opaque.

use forkwise_program::*;

fn definition<'a>(program: &'a Program, name: &str) -> &'a Definition {
    program[program.function_named(name).unwrap()].definition.as_ref().unwrap()
}

/// A node as `Kind(children)`.
fn show(program: &Program, node: Node) -> String {
    let debug = match node {
        Node::Stmt(id) => format!("{:?}", program[id].kind),
        Node::Expr(id) => match &program[id].kind {
            ExprKind::Int(value) => return value.to_string(),
            ExprKind::Var(variable) => return program[*variable].name.clone(),
            ExprKind::Function(function) => return format!("&{}", program[*function].name),
            kind => format!("{kind:?}"),
        },
    };
    let children: Vec<String> = program.children(node).map(|child| show(program, child)).collect();
    assert!(program.children(node).all(|child| program.parent(child) == Some(node)));
    format!("{}({})", debug.split(['(', ' ']).next().unwrap(), children.join(" "))
}

const GLOBALS: &str =
    "typedef int T; struct s { int x; union { int y; }; } *p; int a[3], n, g(long), (*h)(); char c;\n";

#[test]
fn every_access_and_conversion_is_written_out() {
    let cases = [
        ("a[c] = 2 * 3;", "Expr(Assign(Deref(Offset(Address(a) Cast(Load(c)))) 6))"),
        ("p->y++;", "Expr(Update(Member(Member(Deref(Load(p)))) 1))"),
        ("(*g)(n);", "Expr(Call(&g Cast(Load(n))))"),
        ("(**h)(c, 1.f);", "Expr(Call(Load(h) Cast(Load(c)) Cast(Float())))"),
        ("return p == 0;", "Return(Binary(Load(p) 0))"),
        ("return sizeof g(n++);", "Return(4)"),
        ("int v[n][2]; sizeof v;", "Declare(Load(n)) Expr(Other(Address(v)))"),
        ("(int (*)[n])a;", "Expr(Cast(Comma(Other(Load(n)) Address(a))))"),
        ("struct s v = { .y = n }; static int w = 1;", "Declare(Aggregate(Load(n))) Declare()"),
        ("&(int){ n };", "Expr(Address(Literal(Load(n))))"),
        ("switch (c) case 1 ... 2: default: break;", "Switch(Cast(Load(c)) Labelled(Labelled(Break())))"),
        ("do n--; while (n); end:", "Loop(Load(n) Expr(Update(n 1))) Labelled(Empty())"),
        // Typedef names
        ("T * n; (T)-c;", "Declare() Expr(Cast(Unary(Cast(Load(c)))))"),
        ("{ T T; T * n; } T * n;", "Block(Declare() Expr(Binary(Load(T) Load(n)))) Declare()"),
        (
            "for (int T;;) if (n) T; else T; T x;",
            "Loop(Declare() If(Load(n) Expr(Load(T)) Expr(Load(T)))) Declare()",
        ),
        ("enum { T = 5 }; (T)-1;", "Declare() Expr(4)"),
        ("struct { T T; } v; T: v.T; goto T;", "Declare() Labelled(Expr(Load(Member(v)))) Goto()"),
        ("typedef char n; int k(int n); sizeof(n);", "Declare() Declare() Expr(1)"),
    ];
    for (body, expected) in cases {
        let program = Program::from_text(&format!("{GLOBALS}int f(void) {{ {body} }}")).unwrap();
        assert_eq!(
            show(&program, definition(&program, "f").body.into()),
            format!("Block({expected})"),
            "{body}"
        );
    }
}

#[test]
fn what_the_tree_cannot_say_makes_one_function_opaque() {
    let cases = [
        ("void f(void) { __asm__ volatile(\"\" : \"=r\"(n)); g(1); }", "an `asm` statement"),
        ("void f(void) { int k(void) { return n; } g(1); }", "a nested function"),
        ("void f(void) { long *v __attribute__((cleanup(g))); n; }", "the attribute `cleanup`"),
        ("void f(void) { __label__ l; l: g(n); }", "a local label"),
        ("void f(int v[g(n)]) {}", "a side effect"),
        ("void f(int v[][n]) { g(1); }", "a read of shared memory"),
        ("void f(void) { (int (*)[g(n)])0; }", "a side effect"),
        ("void f(void) { typedef int row[n]; g(1); }", "a typedef of a variable-length array"),
        ("void f(void) { missing = g(n); }", "the undeclared name `missing`"),
        ("void f(void) { n = g(1, 2); }", "the wrong number of arguments"),
        ("void f(void) { n = __builtin_strange(g); }", "whose type forkwise does not know"),
        ("void f(void) { g(n); goto nowhere; }", "a label that does not exist"),
        ("void f(void) { enum e { E } __attribute__((mode(V4SI))) v; g(n); }", "the attribute `mode`"),
    ];
    for (text, expected) in cases {
        let program = Program::from_text(&format!("{GLOBALS}{text}\nint fine(T T) {{ return T; }}")).unwrap();
        let opaque = definition(&program, "f").opaque.as_ref().expect(text);
        assert!(opaque.what.contains(expected), "{text}: {}", opaque.what);
        assert!(opaque.variables.iter().any(|&it| program[it].name == "n"), "{text}");
        assert!(opaque.functions.contains(&program.function_named("g").unwrap()), "{text}");
        assert!(!opaque.functions.contains(&program.function_named("f").unwrap()), "{text}");
        assert!(definition(&program, "fine").opaque.is_none());
    }
}

#[test]
fn what_can_be_reached_behind_the_trees_back_is_exposed() {
    let cases = [
        ("__attribute__((constructor)) static void f(void) {}", "f"),
        ("extern int m __attribute__((alias(\"n\")));", "n m"),
        ("extern int m __asm__(\"n\");", "n m"),
        ("__asm__(\"call g\\n\\tincl n\");", "g n"),
        ("#pragma weak g", "g"),
        ("int *table[1] = { &n, a };", "a n table"),
        ("int plain = 1, *pointer = &n;", ""),
    ];
    for (text, expected) in cases {
        let program = Program::from_text(&format!("{GLOBALS}{text}\n")).unwrap();
        let (functions, variables) = program.exposed();
        let names = functions
            .iter()
            .map(|&it| &*program[it].name)
            .chain(variables.iter().map(|&it| &*program[it].name));
        assert_eq!(names.collect::<Vec<_>>().join(" "), expected, "{text}");
    }
}

#[test]
fn old_style_definitions_have_their_parameters_in_order() {
    let program =
        Program::from_text("static f(a, b, c) char *c, a; { return f(a, b, c); } main() {}").unwrap();
    let f = definition(&program, "f");
    let declare = |&id: &VarId| program.declare(program[id].ty, &program[id].name, 0).unwrap();
    assert_eq!(f.parameters.iter().map(declare).collect::<Vec<_>>(), ["char a", "int b", "char *c"]);
    assert!(f.old_style && f.opaque.is_none() && !definition(&program, "main").old_style);
}

#[test]
fn adjacent_bit_fields_and_union_members_share_a_location() {
    let text = "struct { int a : 1, : 2, b : 1, : 0, c : 1, d, e : 1; } s; union { int a; char b; } u;";
    let program = Program::from_text(text).unwrap();
    let sharing = program.variables().map(|(_, variable)| {
        let TypeKind::Record(record) = program[variable.ty].kind else { panic!() };
        program[record]
            .fields
            .windows(2)
            .map(|it| program[it[0]].location == program[it[1]].location)
            .collect()
    });
    assert_eq!(sharing.collect::<Vec<Vec<_>>>(), [vec![true, false, false, false], vec![true]]);
}

#[test]
fn types_are_written_with_the_names_that_are_visible() {
    let text = "typedef const long C; struct k { const int m; };
        void f(int n) { typedef C L; struct local { int m; } *a; L b; int (*c)[n]; struct k d; char *const e; }";
    let program = Program::from_text(text).unwrap();
    let f = definition(&program, "f");
    let written = |write: fn(&Program, TypeId, &str, u32) -> Option<String>, at| {
        let each = f
            .locals
            .iter()
            .map(|&it| write(&program, program[it].ty, &program[it].name, at).unwrap_or("-".into()));
        each.collect::<Vec<_>>().join("; ")
    };
    assert_eq!(written(Program::declare, f.span.start), "-; C b; -; struct k d; char *const e");
    assert_eq!(written(Program::declare, 0), "-; const long b; -; -; char *const e");
    assert_eq!(written(Program::declare_assignable, f.span.start), "-; long b; -; -; char *e");
}
