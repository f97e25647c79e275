//! Picks the top-level items that matter. Most of what system headers declare, nothing refers to.

use forkwise_syntax::{Item, Source};
use hashbrown::HashMap;

/// The user's items, the system's that act by themselves, and all that those name, directly or not.
pub(super) fn needed<'a>(source: &Source, items: &'a [Item]) -> impl Iterator<Item = &'a Item> + use<'a> {
    let mut is_needed: Vec<bool> = items.iter().map(|item| !is_optional(source, item)).collect();
    let mut declaring: HashMap<&str, Vec<usize>> = HashMap::new();
    for (index, item) in items.iter().enumerate().filter(|(index, _)| !is_needed[*index]) {
        for &name in item.names.iter().chain(&item.tags) {
            declaring.entry(source.token(name)).or_default().push(index);
        }
    }
    let mut pending: Vec<usize> = (0..items.len()).filter(|&index| is_needed[index]).collect();
    while let Some(index) = pending.pop() {
        for token in items[index].span.tokens().filter(|&token| source.is_identifier(token)) {
            let word = source.token(token);
            let names = std::iter::once(word).chain(word.strip_prefix("__builtin_"));
            for other in names.filter_map(|name| declaring.remove(name)).flatten() {
                if !std::mem::replace(&mut is_needed[other], true) {
                    pending.push(other);
                }
            }
        }
    }
    items.iter().zip(is_needed).filter_map(|(item, is_needed)| is_needed.then_some(item))
}

/// Whether the item lies in a system header, and only a use of its names can make it matter.
fn is_optional(source: &Source, item: &Item) -> bool {
    if !source.in_system_header(item.span) || item.names.is_empty() && item.tags.is_empty() {
        return false;
    }
    let (mut defines, mut is_private) = (item.body.is_some(), false);
    for token in item.span.start..item.body.map_or(item.span.end, |body| body.start) {
        match source.token(token).trim_matches('_') {
            "constructor" | "destructor" | "alias" | "ifunc" | "section" | "used" => return false,
            "static" | "inline" | "enum" => is_private = true,
            "=" => defines = true,
            _ => {}
        }
    }
    is_private || !defines
}
