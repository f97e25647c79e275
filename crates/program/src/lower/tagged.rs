//! Structs, unions and enumerations.

use super::attributes::has;
use super::*;
use crate::layout::Member;
use crate::types::{Name, NameId, Rank};

impl<'a> Lowerer<'a> {
    fn new_tag(&mut self, node: &Syntax) -> NameId {
        let tag = node.child(Rule::name).map(|tag| tag.token);
        let spelling =
            tag.map(|tag| format!("{} {}", self.word(node.token), self.word(tag))).unwrap_or_default();
        let has_file_scope = tag.is_some() && self.scopes.at_file_scope();
        self.types.names.push(Name {
            spelling,
            token: tag.unwrap_or(node.token),
            has_file_scope,
            is_special: false,
        })
    }

    /// A struct or union specifier. One that stands alone, as in `struct s;`, hides an outer tag.
    pub(super) fn record(&mut self, node: &Syntax, stands_alone: bool) -> Lowered<TypeId> {
        let tag = node.child(Rule::name).map(|tag| self.word(tag.token));
        let members = node.child(Rule::members);
        let is_union = self.word(node.token) == "union";
        let known = tag.and_then(|tag| self.scopes.tag(tag));
        let ty = match known.filter(|&(_, is_innermost)| is_innermost || members.is_none() && !stands_alone) {
            Some((ty, _)) => ty,
            None => {
                let record = Record {
                    tag: tag.map(String::from),
                    name: tag.unwrap_or_default().into(),
                    is_union,
                    fields: Vec::new(),
                    written: self.new_tag(node),
                    first_token: node.token,
                    views: vec![self.types.records.next_key()],
                    contents: None,
                };
                let record = self.types.records.push(record);
                let ty = self.types.plain(TypeKind::Record(record));
                tag.into_iter().for_each(|tag| self.scopes.bind_tag(tag, ty));
                ty
            }
        };
        let record = match self.types[ty].kind {
            TypeKind::Record(record) if self.types.records[record].is_union == is_union => record,
            _ => return unsupported("a tag of the wrong kind"),
        };
        if let Some(members) = members {
            let mut list = Vec::new();
            for member in children_of(members, Rule::member) {
                self.members(member, &mut list)?;
            }
            if self.types.records[record].contents.is_some() {
                return unsupported("a second definition of a struct or union");
            }
            if self.file.pragmas().iter().any(|it| it.text.starts_with("scalar_storage_order"))
                && !self.source.in_system_header(node.span)
            {
                return unsupported("a struct that may be under `#pragma scalar_storage_order`");
            }
            let packing = self.packing(&self.attributes(node))?;
            let brace = members.span.end - 1;
            let cap = self.alignment_caps.iter().rfind(|(from, _)| *from <= brace).and_then(|&(_, cap)| cap);
            let completed = self.types.complete(record, list, packing, cap, brace);
            require(completed, "a member whose size is not a constant")?;
        }
        Ok(ty)
    }

    fn members(&mut self, node: &Syntax, list: &mut Vec<Member>) -> Lowered<()> {
        let specifiers = self.specifiers(&node.children[0])?;
        if node.children.len() == 1 {
            let is_anonymous = |&ty: &TypeId| {
                self.types[ty].alias.is_none()
                    && self.types.record(ty).is_some_and(|record| record.tag.is_none())
            };
            if let Some(ty) = specifiers.ty.filter(is_anonymous) {
                let packing = self.packing(&specifiers.attributes)?;
                list.push(Member { name: String::new(), ty, width: None, packing });
            }
        }
        for member in &node.children[1..] {
            let declared = self.declared(&specifiers, member)?;
            if !declared.lengths.is_empty() {
                return unsupported("a member of variably modified type");
            }
            let width =
                member.children.iter().find(|it| !matches!(it.rule, Rule::declarator | Rule::attribute));
            let width = width.map(|width| self.width(width, declared.ty)).transpose()?;
            let name = declared.name.map_or("", |name| self.word(name)).into();
            list.push(Member { name, ty: declared.ty, width, packing: self.packing(&declared.attributes)? });
        }
        Ok(())
    }

    fn width(&mut self, node: &Syntax, ty: TypeId) -> Lowered<u32> {
        let width = u32::try_from(self.constant(node)?).ok();
        let fits = |&width: &u32| self.types.integer(ty).is_some_and(|integer| width <= integer.bits);
        require(width.filter(fits), "a bit-field of impossible width")
    }

    pub(super) fn enumeration(&mut self, node: &Syntax) -> Lowered<TypeId> {
        let tag = node.child(Rule::name).map(|tag| self.word(tag.token));
        let Some(list) = node.child(Rule::enumerators) else {
            let known =
                tag.and_then(|tag| self.scopes.tag(tag)).filter(|&(ty, _)| self.types.integer(ty).is_some());
            // GNU C lets a pointer to an enumeration come before its definition.
            return Ok(known.map_or_else(|| self.types.plain(TypeKind::Other(Other::Unknown)), |(ty, _)| ty));
        };
        let int = self.types.target.integer(Rank::Int, true);
        let (mut constants, mut next, mut ty) = (Vec::new(), 0, self.types.int());
        for enumerator in &list.children {
            if let Some(value) = enumerator.children[1..].iter().find(|it| it.rule != Rule::attribute) {
                let value = self.value(value)?;
                (next, ty) = (self.constant_value(value)?, self.ty(value));
            }
            if int.holds(next) {
                ty = self.types.int();
            } else if !self.types.integer(ty).is_some_and(|integer| integer.holds(next)) {
                return unsupported("an enumeration constant that overflows");
            }
            self.scopes.bind(self.word(enumerator.token), Binding::Constant(next, ty));
            constants.push((enumerator.token, next));
            next = next.saturating_add(1);
        }

        let attributes = self.attributes(node);
        let least = if has(&attributes, "packed") { Rank::Char } else { Rank::Int };
        let fits = |it: &Integer| it.rank >= least && constants.iter().all(|&(_, value)| it.holds(value));
        let integer = self.types.target.integers(constants.iter().any(|&(_, value)| value < 0)).find(fits);
        let integer = require(integer, "an enumeration that no type can hold")?;
        let enumeration = Some(self.new_tag(node));
        let ty = self.types.of_integer(Integer { enumeration, ..integer });
        let ty = self.retype(ty, &attributes)?;
        for (name, value) in constants.into_iter().filter(|&(_, value)| !int.holds(value)) {
            self.scopes.bind(self.word(name), Binding::Constant(value, ty));
        }
        tag.into_iter().for_each(|tag| self.scopes.bind_tag(tag, ty));
        Ok(ty)
    }
}
