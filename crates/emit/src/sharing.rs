//! Turns the run-time support of one file into that of several, which have one team between them.
//!
//! The support keeps to a plain style: a function or variable that must exist once starts its line with `static` or
//! `FW_APART`, and one that each file may have for itself with `FW_HELPER`.

/// What lets the other files of a program, and no other program, use a definition.
pub const HIDDEN: &str = "__attribute__((__visibility__(\"hidden\")))";

/// How a file comes by the support.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// No other file needs it.
    Alone,
    /// It defines it for all. If several files do, the linker keeps one.
    Owner,
    /// It only declares it.
    Borrower,
}

pub fn support_for(role: Role, support: &str) -> String {
    if role == Role::Alone {
        return support.to_owned();
    }
    let (mut text, mut lines) = (String::new(), support.lines().peekable());
    while let Some(line) = lines.next() {
        let apart =
            line.strip_prefix("FW_APART ").map(|rest| format!("__attribute__((__noinline__)) {rest}"));
        let Some(item) = apart.or(line.strip_prefix("static ").map(String::from)) else {
            let is_comment = line.starts_with("/*") || line.starts_with(" * ");
            text.extend((role == Role::Owner || !is_comment).then(|| format!("{line}\n")));
            continue;
        };
        let (head, mut body) = match item.split_once(") {") {
            Some((head, rest)) => (format!("{head})"), format!(" {{{rest}\n")),
            None => (item, "\n".to_owned()),
        };
        if lines.peek() == Some(&"{") {
            body.extend(lines.by_ref().take_while(|&it| it != "}").chain(["}"]).map(|it| format!("{it}\n")));
        }
        let is_function = head.ends_with(')');
        if is_function && !head.contains("__destructor__") || head.ends_with(");") {
            text += &format!("{HIDDEN} {};\n", head.trim_end_matches(';'));
        }
        match role {
            _ if head.ends_with(");") => {}
            Role::Owner if head.contains("__destructor__") => text += &format!("static {head}{body}"),
            Role::Owner => text += &format!("__attribute__((__weak__)) {HIDDEN} {head}{body}"),
            _ if is_function => {}
            _ => text += &format!("extern {HIDDEN} {head}\n"),
        }
    }
    text
}
