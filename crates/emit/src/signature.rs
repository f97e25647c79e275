//! The declarations of the functions that are made from the user's.

use forkwise_memory::shape::{parameters, result_type};
use forkwise_plan::writable::{parameter_holders, with_result, words};
use forkwise_program::{Edits, FuncId, KEYWORDS, Span, TypeKind};

use super::{Kind, Variant, Writer, Written};

impl Writer<'_> {
    /// A declaration inside a copy of `function`, where a variable may hide a typedef name. `declare` spells it at file scope.
    pub(super) fn declare_inside(
        &mut self,
        function: FuncId,
        name: &str,
        declare: impl Fn(&str) -> Written,
    ) -> Written {
        let spelling = declare("")?;
        let words = Vec::from_iter(words(&spelling));
        let (program, source, definition) =
            (self.program, self.source, self.program[function].definition.iter());
        let variables = definition.clone().flat_map(|found| found.parameters.iter().chain(&found.locals));
        let is_tag = |word: &str| {
            words.windows(2).any(|pair| matches!(pair[0], "struct" | "union" | "enum") && pair[1] == word)
        };
        // A type, a tag or a constant that the function declares may hide any word.
        let declares_types =
            definition.flat_map(|it| it.span.tokens()).any(|token| match source.token(token) {
                "struct" | "union" | "enum" => {
                    [1, 2].iter().any(|ahead| matches!(source.token(token + ahead), "{" | ";"))
                }
                word => word == "typedef",
            });
        let is_plain = words.iter().all(|word| KEYWORDS.contains(word));
        let mut names = variables.map(|&it| program[it].name.as_str());
        if (is_plain || !declares_types) && !names.any(|name| words.contains(&name) && !is_tag(name)) {
            return declare(name);
        }
        let alias = self.names.unique(&format!("{name}_type"));
        let typedef = format!("typedef {};\n", declare(&alias)?);
        self.text().typedefs.push(typedef);
        Ok(format!("{alias} {name}"))
    }

    pub(super) fn returns_value(&self, function: FuncId) -> bool {
        result_type(self.program, function).is_some_and(|ty| self.program[ty].kind != TypeKind::Void)
    }

    pub(super) fn parameter_names(&self, function: FuncId) -> Vec<String> {
        parameters(self.program, function).iter().map(|&it| self.program[it].name.clone()).collect()
    }

    /// The names and the declarations of the parameters that a variant has before the user's.
    pub(super) fn leading(
        &mut self,
        Variant { group, kind, function, .. }: Variant,
    ) -> (Vec<String>, Vec<String>) {
        let takes_own = match kind {
            Kind::Start => false,
            Kind::Serial => self.takes_own(group, function),
            _ => self.uses_globals(group, function),
        };
        let own_type =
            if takes_own { format!("const {} *", self.globals_type(group)) } else { String::new() };
        let is_tracked = !self.trackers(group, function).is_empty();
        let all = [
            (kind == Kind::Start, self.names.runtime("struct fw_site *"), "site"),
            (matches!(kind, Kind::Parallel | Kind::Trial), "int ".into(), "depth"),
            (is_tracked && matches!(kind, Kind::Start | Kind::Parallel), "int ".into(), "state"),
            (takes_own, own_type, "own"),
        ];
        let named =
            |(_, ty, name): (bool, String, &str)| (self.names.fixed(name), ty + &self.names.fixed(name));
        all.into_iter().filter(|it| it.0).map(named).unzip()
    }

    pub(super) fn start_header(&mut self, start: Variant, at: u32) -> Written {
        Ok(format!("static __inline__ {}", self.header(start, at)?))
    }

    /// The header of a variant, less its storage class.
    pub(super) fn header(&mut self, variant: Variant, at: u32) -> Written {
        if variant.kind == Kind::Inspector {
            return self.inspector_header(variant, at);
        }
        let (name, mut list) = (self.name(variant), self.leading(variant).1);
        if variant.is_copy() {
            return self.copy_header(variant.function, &name, list, at);
        }
        list.extend(self.given(variant, at)?.1);
        self.with_parameters(variant.function, &name, &list, at)
    }

    /// The header of a copy of a function, which takes the parameters in `list` and then the user's, in their own text if it can.
    pub(super) fn copy_header(
        &self,
        function: FuncId,
        name: &str,
        mut list: Vec<String>,
        at: u32,
    ) -> Written {
        match self
            .parameter_text(function)
            .filter(|_| self.program.unit_of(function) == self.source.unit_of(at))
        {
            Some(span) => list.push(self.source.copy(span, &Edits::default(), at)?),
            None => list.extend(parameter_holders(self.program, function, at)?),
        }
        self.with_parameters(function, name, &list, at)
    }

    /// A function of this name and these parameters, with the result type of one of the user's.
    pub(super) fn with_parameters(&self, function: FuncId, name: &str, list: &[String], at: u32) -> Written {
        let list = if list.is_empty() { "void".to_owned() } else { list.join(", ") };
        with_result(self.program, function, &format!("{name}({list})"), at)
    }

    fn parameter_text(&self, function: FuncId) -> Option<Span> {
        let definition = self.program[function].definition.as_ref()?;
        let open = definition.name.end;
        if definition.old_style || definition.parameters.is_empty() || self.source.token(open) != "(" {
            return None;
        }
        let mut depth = 0;
        let close = (open..definition.span.end).find(|&token| {
            depth += i32::from(self.source.token(token) == "(") - i32::from(self.source.token(token) == ")");
            depth == 0
        })?;
        Some(Span { start: open + 1, end: close })
    }
}
