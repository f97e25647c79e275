//! Reads the command line of gcc or clang.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use forkwise_syntax::is_in;

/// Response files may name others, this many in all.
const MOST_RESPONSE_FILES: usize = 100;

/// The options whose value is the next word.
const TAKE_VALUE: &str = "-A -B -D -F -I -L -MF -MJ -MQ -MT -T -U -Xassembler -Xclang -Xlinker -Xpreprocessor -arch \
    -aux-info -dumpbase -dumpbase-ext -dumpdir -e -idirafter -imacros -imultiarch -imultilib -include -include-pch \
    -iprefix -iquote -isysroot -isystem -iwithprefix -iwithprefixbefore -l -mllvm -o -specs -target -u -wrapper -x -z \
    --define-macro --imacros --include --output --param --serialize-diagnostics --specs --sysroot";

/// What a compiler takes a file for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    C,
    CPlusPlus,
    /// A header, to be precompiled.
    Header,
    /// Some other text, such as assembly, or standard input.
    Other,
    /// What goes to the linker.
    Object,
}

#[derive(Clone)]
pub enum Argument {
    /// An option, with its value if that is a word of its own.
    Option(OsString, Option<OsString>),
    Input(PathBuf, Language),
}

impl Language {
    pub fn of(file: &Path) -> Language {
        match file.extension().and_then(OsStr::to_str).unwrap_or_default() {
            "c" => Language::C,
            "C" | "CPP" | "c++" | "cc" | "cp" | "cpp" | "cxx" => Language::CPlusPlus,
            "H" | "h" | "hh" | "hpp" | "hxx" => Language::Header,
            "S" | "i" | "ii" | "m" | "mm" | "s" | "sx" => Language::Other,
            _ if file == Path::new("-") => Language::Other,
            _ => Language::Object,
        }
    }
}

impl Argument {
    pub fn words(&self) -> Vec<OsString> {
        match self {
            Argument::Option(name, value) => [name].into_iter().chain(value).cloned().collect(),
            Argument::Input(file, _) => vec![file.into()],
        }
    }

    /// Whether it is one of some options. In the list, a final `*` stands for any ending.
    pub fn is(&self, list: &str) -> bool {
        matches!(self, Argument::Option(name, _) if is_in(list, &name.to_string_lossy()))
    }

    /// Its value, if it is this option, as in `-o out` or `-oout`.
    pub fn value_of(&self, option: &str) -> Option<OsString> {
        match self {
            Argument::Option(name, Some(value)) if name == option => Some(value.clone()),
            Argument::Option(name, None) => name.to_str()?.strip_prefix(option).map(OsString::from),
            _ => None,
        }
    }
}

pub fn takes_value(option: &OsStr) -> bool {
    is_in(TAKE_VALUE, &option.to_string_lossy())
}

/// The arguments of a compiler. `-Wl,a,b` becomes `-Xlinker a -Xlinker b`.
pub fn parse(words: Vec<OsString>) -> Vec<Argument> {
    let (mut words, mut arguments, mut forced) = (words.into_iter(), Vec::new(), None);
    while let Some(word) = words.next() {
        if let Some(list) = word.to_str().and_then(|it| it.strip_prefix("-Wl,")) {
            arguments.extend(list.split(',').map(|it| Argument::Option("-Xlinker".into(), Some(it.into()))));
        } else if word.as_encoded_bytes().starts_with(b"-") && word != "-" {
            let value = takes_value(&word).then(|| words.next()).flatten();
            let option = Argument::Option(word, value);
            forced = option.value_of("-x").map_or(forced, |name| match name.to_str() {
                Some("none") => None,
                Some("c") => Some(Language::C),
                Some(name) if name.ends_with("-header") => Some(Language::Header),
                _ => Some(Language::Other),
            });
            arguments.push(option);
        } else {
            let language = forced.filter(|_| word != "-").unwrap_or(Language::of(word.as_ref()));
            arguments.push(Argument::Input(word.into(), language));
        }
    }
    arguments
}

/// Puts the words of each response file in the place of `@FILE`, and adds the file to `read`.
pub fn expand_responses(
    words: &mut Vec<OsString>,
    folder: &Path,
    read: &mut Vec<PathBuf>,
) -> Result<(), String> {
    for _ in 0..MOST_RESPONSE_FILES {
        let named = |word: &OsString| {
            Some(folder.join(word.to_str().filter(|it| !folder.join(it).exists())?.strip_prefix('@')?))
        };
        let Some((index, path)) = words.iter().enumerate().find_map(|(index, it)| Some((index, named(it)?)))
        else {
            return Ok(());
        };
        let text = crate::files::plain_bytes(&path).and_then(|bytes| String::from_utf8(bytes).ok());
        let more =
            text.and_then(|text| shlex::split(&text.trim_start_matches('\u{feff}').replace('\r', " ")));
        let more = more.ok_or(format!("cannot read its options from {}", path.display()))?;
        words.splice(index..=index, more.into_iter().map(OsString::from));
        read.push(path);
    }
    Err(format!("its options come from more than {MOST_RESPONSE_FILES} response files"))
}
