//! The library models, held against the prototypes in the system's headers.

use forkwise_program::*;

const HEADERS: &str = "alloca assert byteswap complex ctype err errno fcntl fenv getopt inttypes locale malloc math omp pthread
    sched semaphore setjmp signal stdio stdlib string strings threads time ucontext unistd wchar wctype arpa/inet
    sys/mman sys/shm sys/resource sys/stat sys/time sys/times sys/utsname sys/wait";

#[test]
fn every_model_fits_its_prototype() {
    let names: Vec<&str> =
        Model::names().into_iter().filter(|name| !name.starts_with("__builtin_")).collect();
    assert!(names.len() > 500);
    let includes: String =
        HEADERS.split_whitespace().map(|header| format!("#include <{header}.h>\n")).collect();
    let text = format!("#define _GNU_SOURCE\n{includes}void *all[] = {{ {} }};", names.join(", "));
    let program = Program::from_text(&text).unwrap();
    let mut faults = Vec::new();
    for name in names {
        let id = program.function_named(name).unwrap_or_else(|| panic!("no header declares {name}"));
        let TypeKind::Function(signature) = &program[program[id].ty].kind else { panic!("{name}") };
        let Some(model) = program.model(id) else {
            faults.push(format!("{name}: the number of arguments"));
            continue;
        };
        for (position, (&usage, &ty)) in model.arguments.iter().zip(&signature.parameters).enumerate() {
            let pointee = program.pointee(ty).map(|pointee| &program[pointee]);
            let fits = pointee.map_or(usage == Use::Value, |pointee| match usage {
                Use::Value => false,
                Use::Read | Use::Format => pointee.qualifiers.constant,
                Use::Write | Use::ReadWrite | Use::Free => !pointee.qualifiers.constant,
                Use::Stream => program.declare(ty, "", program.end_of_unit(id)).unwrap() == "FILE *",
                Use::Callback => matches!(pointee.kind, TypeKind::Function(_)),
                Use::Kept | Use::List => true,
            });
            faults.extend((!fits).then(|| format!("{name}: argument {position}")));
        }
        let returns_pointer = program.holds_pointer(signature.result);
        faults.extend(
            (returns_pointer == (model.returns == Returns::Value)).then(|| format!("{name}: the result")),
        );
        let follows_rest = model.rest != Use::Value || name == "open";
        faults
            .extend((signature.variadic != follows_rest).then(|| format!("{name}: the variadic arguments")));
        let leaves = matches!(model.class, Class::Exit | Class::Abort);
        faults.extend(
            (model.class != Class::Jump && program[id].noreturn != leaves)
                .then(|| format!("{name}: noreturn")),
        );
    }
    assert_eq!(faults, Vec::<String>::new());
}

#[test]
fn only_the_librarys_own_functions_have_models() {
    let cases = [
        ("#include <unistd.h>\nvoid *p = read;", "read", true),
        ("long read(int, void *, long);", "read", false),
        ("double sqrt(double);", "sqrt", true),
        ("int main() { puts(\"\"); }", "puts", true),
        ("int f(int n) { return __builtin_abs(n); }", "__builtin_abs", true),
        ("int abs(int n) { return n; }", "abs", false),
        ("int abs(int) __asm__(\"other\");", "abs", false),
        ("int abs(int, int);", "abs", false),
    ];
    for (text, name, has_model) in cases {
        let program = Program::from_text(text).unwrap();
        assert_eq!(program.model(program.function_named(name).unwrap()).is_some(), has_model, "{text}");
    }
}

#[test]
fn the_librarys_macros_expand_to_modelled_calls() {
    let text = "#include <assert.h>\n#include <ctype.h>\n#include <errno.h>\n#include <math.h>
        int f(int c, double d) { assert(c); errno = 0; return isdigit(c) + tolower(c) + isnan(d) + isfinite(d) + signbit(d); }";
    let program = Program::from_text(text).unwrap();
    let f = program[program.function_named("f").unwrap()].definition.as_ref().unwrap();
    assert!(f.opaque.is_none());
    let callees = program.functions().filter(|(_, function)| function.definition.is_none());
    let returns: Vec<Returns> = callees.map(|(id, it)| program.model(id).expect(&it.name).returns).collect();
    assert!(returns.contains(&Returns::Errno) && returns.contains(&Returns::Table), "{returns:?}");
}
