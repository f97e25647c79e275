//! What a compiler's options mean for the analysis.
//!
//! An option goes to the preprocessor unless it is known to say nothing about the program. A `-f` option may also change
//! what C means without changing a macro, so one that is not known to leave that alone counts as an extension of C.
//! In the lists, a final `*` stands for any ending.

use std::ffi::OsString;

/// Options about outputs, warnings and linking, whose value is the next word.
const DROPPED_WITH_VALUE: &str = "-o -MF -MT -MQ -MJ -l -L -T -u -z -Xlinker -Xassembler -aux-info -dumpbase \
    -dumpbase-ext -dumpdir --output --serialize-diagnostics -include-pch";
/// The same in one word.
const DROPPED: &str = "-c -S -E -P -C -CC -H -v -w -pipe -dD -dM -dN -dI -dU -o* -M* -W* -g* -l* -L* -pedantic* \
    -save-temps* -shared -static* -rdynamic -fsyntax-only -fdiagnostics-* -fcolor-diagnostics -fdump-* -ftime-* \
    -fopt-info* -fstack-usage -xc --output=* --compile";
/// The options whose next word may look like a source file.
const TAKE_FILE: &str = "-include -imacros --include --imacros -D --define-macro -I";
/// The endings of the other inputs of a command.
const INPUTS: &str = "c cc cpp cxx s S o a so lo";

/// Options that no analysis of ours would be right under.
const REFUSED: &str = "-x* -traditional* -fpreprocessed -fdirectives-only -fshort-enums -fpack-struct* -fsso-struct* \
    -funsigned-bitfields -fno-signed-bitfields -fsingle-precision-constant -fexec-charset* -fwide-exec-charset* \
    -finstrument-function* -fplugin* -fsplit-stack -mms-bitfields -masm=intel";

/// Options that define what ISO C leaves undefined, each with the one that takes it back.
const EXTENSIONS: [[&str; 2]; 6] = [
    ["-fwrapv", "-fno-wrapv"],
    ["-fwrapv-pointer", "-fno-wrapv-pointer"],
    ["-ftrapv", "-fno-trapv"],
    ["-fno-strict-overflow", "-fstrict-overflow"],
    ["-fno-strict-aliasing", "-fstrict-aliasing"],
    ["-fno-delete-null-pointer-checks", "-fdelete-null-pointer-checks"],
];

/// What may follow `-f` or `-fno-` and leave the meaning of a program as its macros and types say.
const SAME_MEANING: &str = "PIC pic PIE pie plt common lto* fat-lto* use-* visibility* semantic-interposition ident \
    function-sections data-sections omit-frame-pointer stack-* cf-protection* *unwind-tables exceptions sanitize* \
    openmp* opencilk cilkplus signed-char unsigned-char signed-bitfields short-wchar gnu89-inline hosted asm builtin* \
    input-charset=UTF-8 ms-extensions dollars-in-identifiers permissive strict-flex-arrays* fast-math *-math math-errno \
    signed-zeros finite-math-only unsafe-math-optimizations fp-contract* excess-precision* float-store cx-* \
    debug-* file-prefix-map* macro-prefix-map* random-seed* record-gcc-switches message-length* max-errors* \
    error-limit* show-* caret-diagnostics pch-* profile-* test-coverage var-tracking* verbose-asm analyzer* \
    inline* *-inlining keep-* unroll-* peel-loops tree-* ipa-* gcse* align-* reorder-* schedule-* loop-* vect* \
    slp-vectorize graphite* split-loops unswitch-loops prefetch-loop-arrays optimize-* expensive-optimizations \
    rename-registers web tracer jump-tables merge-* defer-pop toplevel-reorder whole-program strength-reduce \
    tls-model* integrated-as zero-call-used-regs* zero-initialized-in-bss";

/// Whether a list of words has this one. A `*` at either end of an entry stands for any text.
pub fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|entry| match (entry.strip_suffix('*'), entry.strip_prefix('*')) {
        (Some(start), _) => word.starts_with(start),
        (_, Some(end)) => word.ends_with(end),
        _ => word == entry,
    })
}

/// The options of a command line that may bear on what a file says, or why they cannot be honoured.
pub fn significant_options(words: &[OsString]) -> Result<Vec<OsString>, String> {
    let (mut words, mut kept) = (words.iter().peekable(), Vec::<OsString>::new());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        let follows = |list: &str| {
            let before = kept.iter().rfind(|it| !it.to_string_lossy().starts_with("-X"));
            before.is_some_and(|it| is_in(list, &it.to_string_lossy()))
        };
        if let Some(list) = text.strip_prefix("-Wp,") {
            kept.extend(of_preprocessor(list)?);
        } else if text == "-Xclang" && words.next_if(|next| *next == "-include-pch").is_some() {
            words.nth(1);
        } else if text == "-x" {
            significant_options(&[format!("-x{}", words.next().unwrap_or(word).display()).into()])?;
        } else if is_in(DROPPED_WITH_VALUE, &text) {
            words.next();
        } else if is_in(DROPPED, &text) {
            kept.pop_if(|last| last == "-Xclang" || last == "-Xpreprocessor");
        } else if is_in(REFUSED, &text) || text.starts_with('@') {
            return Err(format!("it is compiled with {text}, which forkwise does not follow"));
        } else if text.starts_with('-')
            || !text.rsplit_once('.').is_some_and(|(_, ending)| is_in(INPUTS, ending))
            || follows(TAKE_FILE)
        {
            kept.push(word.clone());
        }
    }
    Ok(kept)
}

/// The same for the list after `-Wp,`. There `-MD` takes the name of a file.
fn of_preprocessor(list: &str) -> Result<Option<OsString>, String> {
    let words = list.split(',').map(|word| if is_in("-MD -MMD", word) { "-MF".into() } else { word.into() });
    let kept = significant_options(&words.collect::<Vec<_>>())?;
    Ok((!kept.is_empty()).then(|| format!("-Wp,{}", kept.join(",".as_ref()).display()).into()))
}

/// An option in force that defines what ISO C leaves undefined, or that may do so for all we know.
pub(crate) fn extension<'a>(options: &[&'a str]) -> Option<&'a str> {
    let last = |option: &str| options.iter().rposition(|word| *word == option);
    let is_extension = |option: &&str| match EXTENSIONS.iter().find(|pair| pair.contains(option)) {
        Some([on, off]) => option == on && last(on) > last(off),
        None => {
            let feature = option.strip_prefix("-fno-").or(option.strip_prefix("-f"));
            feature.is_some_and(|feature| !is_in(SAME_MEANING, feature))
        }
    };
    options.iter().copied().find(is_extension)
}

/// The options that `#pragma GCC optimize` or the attribute `optimize` stands for, given what follows that word.
pub(crate) fn of_optimize(arguments: &str) -> impl Iterator<Item = String> {
    let names = arguments.split(['"', ',', '(', ')', ' ']).map(|it| it.trim_start_matches("-f"));
    let is_level =
        |name: &str| name.trim_start_matches('-').starts_with(|c: char| c == 'O' || c.is_ascii_digit());
    names.filter(move |name| !name.is_empty() && !is_level(name)).map(|name| format!("-f{name}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(line: &str) -> Result<String, String> {
        let words: Vec<OsString> = line.split(' ').map(OsString::from).collect();
        Ok(significant_options(&words)?.join(" ".as_ref()).display().to_string())
    }

    #[test]
    fn only_what_says_nothing_of_the_program_is_dropped() {
        let line =
            "-c -O2 -Wall -Wp,-MD,a.d,-DA -MF b.d -include b.c -x c -fnovel --param x=1 a.c -o a.o -lm";
        assert_eq!(kept(line).unwrap(), "-O2 -Wp,-DA -include b.c -fnovel --param x=1");
        let line =
            "-Xclang -include-pch -Xclang a.pch -Xclang -include -Xclang a.h -Xclang -fcolor-diagnostics";
        assert_eq!(kept(line).unwrap(), "-Xclang -include -Xclang a.h");
        assert!(kept("-O2 -x c++").unwrap_err().contains("-xc++"));
    }

    #[test]
    fn an_unknown_feature_is_an_extension() {
        assert_eq!(extension(&["-fPIC", "-fno-omit-frame-pointer", "-fwrapv", "-fno-wrapv"]), None);
        assert_eq!(extension(&["-fPIC", "-fnovel"]), Some("-fnovel"));
        assert_eq!(of_optimize("(\"O3,unroll-loops\", \"-fwrapv\")").last().unwrap(), "-fwrapv");
    }
}
