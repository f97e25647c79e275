//! Types, layouts and constants, held against the compiler: what we compute becomes a `_Static_assert`.

use std::process::Command;

use fastrand::Rng;
use forkwise_program::*;

const INTEGERS: &[(&str, u32)] = &[
    ("_Bool", 1),
    ("char", 8),
    ("signed char", 8),
    ("unsigned char", 8),
    ("short", 16),
    ("unsigned short", 16),
    ("int", 32),
    ("unsigned", 32),
    ("long long", 64),
    ("unsigned long long", 64),
];

/// Checks the type of each expression, and its value if it is folded. Returns how many were.
fn check(declarations: &str, expressions: &[String]) -> usize {
    let mut text = declarations.to_string();
    for (index, expression) in expressions.iter().enumerate() {
        text += &format!("void probe{index}(void) {{ __typeof__({expression}) *type; {expression}; }}\n");
    }
    let program = Program::from_text(&text).unwrap();
    assert_eq!(program.exposed(), (&[][..], &[][..]));
    let mut folded = 0;
    for (index, expression) in expressions.iter().enumerate() {
        let probe =
            program[program.function_named(&format!("probe{index}")).unwrap()].definition.as_ref().unwrap();
        assert!(probe.opaque.is_none(), "{expression}: {:?}", probe.opaque);
        let ty = program.declare(program[probe.locals[0]].ty, "", probe.span.start).expect(expression);
        let mut claim = format!("__builtin_types_compatible_p(__typeof__({expression}) *, {ty})");
        let statement = program.children(probe.body.into()).last().unwrap();
        if let Some(Node::Expr(value)) = program.children(statement).next()
            && let ExprKind::Int(value) = program[value].kind
        {
            claim += &format!(" && (unsigned long long)({expression}) == {}ull", value as u64);
            folded += 1;
        }
        text += &format!("void check{index}(void) {{ _Static_assert({claim}, \"\"); }}\n");
    }
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, &text).unwrap();
    let compiler = Preprocessor::default().command();
    let mut command = Command::new(&compiler[0]);
    let output =
        command.args(&compiler[1..]).args(["-w", "-fsyntax-only"]).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}\n{declarations}", String::from_utf8_lossy(&output.stderr));
    folded
}

fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    random.choice(choices.split(' ').collect::<Vec<_>>()).unwrap()
}

fn expression(random: &mut Rng, atoms: &str, operators: &str, depth: u32) -> String {
    if depth == 0 {
        return pick(random, atoms).into();
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = random.u32(0..depth);
        expression(random, atoms, operators, depth)
    });
    match random.u32(0..8) {
        0 => format!("{} {a}", pick(random, "- + !")),
        1 => format!("({}){a}", random.choice(INTEGERS).unwrap().0),
        2 => format!("({a} ? {b} : {c})"),
        3 => format!("({a} {} {b} {} {c})", pick(random, operators), pick(random, operators)),
        _ => format!("({a} {} {b})", pick(random, operators)),
    }
}

#[test]
fn constants_have_the_compilers_values_and_types() {
    let atoms = "0 1 7 255 017 0b101 2147483647 2147483648 0x80000000 0xffffffffffffffff 3u 5l 9ull 'a' '\\377' \
                 'ab' L'x' u'\\xff' sizeof(long) sizeof\"a\\n\" SMALL BIG ~6 (1<<4) (-9>>1) (-7/2) (-7%3u) (int)2.9";
    let random = &mut Rng::with_seed(1);
    let operators = "+ - * & | ^ < <= > >= == != && ||";
    let expressions: Vec<_> = (0..600).map(|_| expression(random, atoms, operators, 3)).collect();
    assert_eq!(
        check("enum { SMALL = -3 }; enum big { BIG = 1ll << 40 };\n", &expressions),
        expressions.len()
    );
}

#[test]
fn arithmetic_has_the_compilers_types() {
    let mut declarations = "float f; double d; long double q; float _Complex z; long l; enum e { E } e;
        struct { unsigned narrow : 3, full : 32; } s;\n"
        .to_string();
    for (index, (name, _)) in INTEGERS.iter().enumerate() {
        declarations += &format!("{name} v{index};\n");
    }
    let atoms =
        "f d q z l e +s.narrow +s.full v0 v1 v2 v3 v4 v5 v6 v7 v8 v9 1.f 2.L 0x1p3 v4++ (v3<<l) (v1+=d)";
    let random = &mut Rng::with_seed(2);
    let expressions: Vec<_> = (0..500).map(|_| expression(random, atoms, "+ - * / == &&", 2)).collect();
    check(&declarations, &expressions);
}

#[test]
fn records_have_the_compilers_layout() {
    let random = &mut Rng::with_seed(3);
    let mut declarations = "typedef int wide __attribute__((aligned(16)));\n".to_string();
    let mut types: Vec<String> =
        ["double", "long double", "void *", "float _Complex"].map(String::from).into();
    types.extend(INTEGERS.iter().map(|(name, _)| name.to_string()));
    let attribute = |random: &mut Rng| match random.u32(0..12) {
        0 => "__attribute__((packed))".into(),
        1 => format!("__attribute__((aligned({})))", 1 << random.u32(0..6)),
        _ => String::new(),
    };
    let mut expressions = Vec::new();
    for record in 0..300 {
        let name = format!("{} r{record}", pick(random, "struct struct struct union"));
        let mut members = String::new();
        for member in 0..random.u32(1..7) {
            let (&(integer, bits), ty) = (random.choice(INTEGERS).unwrap(), random.choice(&types).unwrap());
            let declaration = match random.u32(0..10) {
                0..3 => format!("{integer} b{member} : {}", random.u32(1..=bits)),
                3 => format!("{integer} : {}", random.u32(0..=bits)),
                4 => format!("{ty} m{member}[{}]", random.u32(1..4)),
                5 => format!("struct {{ char pad{member}; {ty} m{member}; }}"),
                6 => format!("wide m{member}"),
                _ => format!("{ty} m{member}"),
            };
            if declaration.contains(&format!(" m{member}")) {
                expressions.push(format!("__builtin_offsetof({name}, m{member})"));
            }
            let attribute = if declaration.contains(':') { String::new() } else { attribute(random) };
            members += &format!("{declaration} {attribute}; ");
        }
        let cap = pick(random, "1 2 4 0 0 0 0 0 0 0 0 0");
        declarations += &format!(
            "#pragma pack(push, {cap})\n{name} {{ {members}}} {};\n#pragma pack(pop)\n",
            attribute(random)
        );
        expressions.extend([format!("sizeof({name})"), format!("_Alignof({name})")]);
        types.extend((record < 20).then_some(name));
    }
    assert_eq!(check(&declarations, &expressions), expressions.len());
}

#[test]
fn declarators_have_the_compilers_types() {
    let random = &mut Rng::with_seed(4);
    let mut declarations = "typedef const int T; typedef char A[2]; struct s { int m; };\n".to_string();
    for index in 0..300 {
        let mut declarator = format!("d{index}");
        for _ in 0..random.u32(0..5) {
            declarator = match random.u32(0..5) {
                0 => format!("*{} {declarator}", pick(random, " const volatile")),
                1 => format!("(*{declarator})[3]"),
                2 => format!("*(*{declarator})({})", pick(random, "void T A,... int(T) T*T char[static(1)]")),
                3 => format!("({declarator})"),
                _ => format!("({declarator})[2]"),
            };
        }
        let base = random.choice(["T", "A", "const A", "struct s", "long unsigned", "volatile T"]).unwrap();
        declarations += &format!("extern {base} {declarator};\n");
    }
    check(&declarations, &(0..300).map(|index| format!("d{index}")).collect::<Vec<_>>());
}

#[test]
fn the_corners_of_the_language_have_the_compilers_types() {
    let declarations = "#include <stddef.h>\n#include <stdarg.h>\n#include <math.h>\n#include <ctype.h>\n#include <errno.h>
        #include <complex.h>\n#include <stdatomic.h>
        struct p { int x, y; }; struct n { struct p p[2]; char s[3]; union { int a; long b; }; };
        const struct n n; int *ip; const void *cv; int f(int); _Atomic long atom;
        struct p elided[] = { 1, 2, 3 }, designated[] = { [4].y = 1, 2, [1] = { 0 } };
        struct n nested[] = { 1, 2, 3, 4, \"ab\", 5, 6, [1].b = 1, { 0 } };
        int ranged[] = { [2 ... 5] = 1, 2 }; char text[] = { \"a\\0\" \"\\u00e9\" }, rows[][3] = { \"a\", \"b\" };
        extern int late[]; int late[7]; extern int late[]; char real[(int)(1e3 / 3)];
        enum __attribute__((packed)) tiny { TINY = 200 }; typedef int word __attribute__((mode(DI)));\n";
    let expressions = "elided; designated; nested; ranged; text; rows; late; real; L\"ab\" \"c\"; u\"\\U0001F600\"; n.p; n.b;
        1 ? ip : cv; 1 ? ip : NULL; ip ?: 0; ip - ip; 2[ip]; &late; f; *f; &f; (0, late); (int[]){ 1, 2 }; ({1;2.0;});
        _Generic(text, char *: 1.0, default: 1); offsetof(struct n, p[1].y); (size_t)&((struct n *)0)->b; sizeof(va_list);
        sizeof(enum tiny); sizeof(word); errno; isdigit(1); isnan(1.0); HUGE_VAL; NAN; I; __builtin_ceilf(1);
        __builtin_cos(1); __builtin_bswap16(1); __builtin_popcountl(1); __builtin_expect(1, 1); __builtin_strlen(text);
        atomic_fetch_add(&atom, 1); atomic_load(&atom); __sync_bool_compare_and_swap(ip, 0, 1); __real__ I";
    check(
        declarations,
        &expressions.split("; ").flat_map(|it| it.split(";\n")).map(String::from).collect::<Vec<_>>(),
    );
}
