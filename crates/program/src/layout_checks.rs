//! Holds the sizes that the analyses count on against the compiler's own.

use forkwise_syntax::{Error, SourceFile, complaint, stop_if};

use crate::target::Target;
use crate::types::{Format, Rank};

/// The macros from which the sizes of scalars are read.
const SIZES: [&str; 7] = ["SHORT", "INT", "LONG", "LONG_LONG", "POINTER", "LONG_DOUBLE", "WCHAR_T"];

/// C that compiles only where types have the sizes and the layout that they have in this file. Its names start with `fw_`.
pub fn layout_checks(source: &SourceFile) -> String {
    let target = Target::new(source);
    let names = SIZES.iter().map(|it| format!("__SIZEOF_{it}__"));
    let sizes =
        Vec::from_iter(names.filter_map(|name| Some(format!("{name} != {}", source.predefined(&name)?))));
    let sizes = Vec::from_iter(sizes.chunks(4).map(|line| line.join(" || ")));
    let (test, sign) = match target.integer(Rank::PlainChar, true).signed {
        true => ("defined __CHAR_UNSIGNED__", "`char` was signed"),
        false => ("!defined __CHAR_UNSIGNED__", "`char` was unsigned"),
    };
    let tests = [(sizes.join(" \\\n    || "), "types had other sizes".into()), (test.into(), sign.into())];

    let int = u64::from(target.integer(Rank::Int, true).bits / 8);
    let padded = |size: u64| size + target.scalar_alignment(size);
    let samples = [
        ("enum { FW_SAMPLE }", int),
        ("struct { char fw_first; double fw_second; }", padded(8)),
        ("struct { char fw_first; long double fw_second; }", padded(target.float_size(Format::LongDouble))),
        ("struct { char fw_first; int fw_second : 4; }", int),
    ];
    let mut text = stop_if(&tests);
    let mut equations = Vec::new();
    for (number, (ty, size)) in samples.iter().enumerate() {
        text += &format!("typedef {ty} fw_sample{number};\n");
        equations.push(format!("sizeof(fw_sample{number}) == {size}"));
    }
    let message = complaint("structs and enumerations had the usual layout");
    text + &format!("__extension__ _Static_assert({},\n    {message});\n", equations.join(" && "))
}

/// Refuses a compiler, or options, under which types are laid out in another way.
pub(crate) fn check(source: &SourceFile) -> Result<(), Error> {
    if source.may_have_other_layout() && source.compile(&layout_checks(source)).is_err() {
        let cause =
            format!("`{}` lays out types in a way that forkwise does not follow", source.command_line());
        return Err(Error::in_file(source.path(), cause));
    }
    Ok(())
}
