//! The text by which the variables that a loop names reach its part.

use forkwise_plan::loops::{Passing, Variable};
use forkwise_program::{FuncId, Length, TypeKind, VarId};

use crate::Writer;

/// The text for one variable.
#[derive(Default)]
pub struct Spelling {
    /// Its members in the struct.
    pub members: Vec<String>,
    /// The members that the site fills, with their values.
    pub fills: Vec<(String, String)>,
    /// The variable as the launcher and the part can name it.
    pub lvalue: Option<String>,
    /// Its type, as the part can name it.
    pub ty: String,
}

impl Writer<'_> {
    /// The struct in which a site of some function hands over its variables.
    pub(crate) fn handover<'s>(
        &self,
        name: &str,
        function: FuncId,
        all: impl Iterator<Item = &'s Spelling>,
    ) -> String {
        let members = String::from_iter(all.flat_map(|it| &it.members).map(|member| format!(" {member};")));
        let record = format!("struct {name} {{ char {};{members} }};", self.names.runtime("fw_unused"));
        match self.survey.copying.has_packing(self.program.unit_of(function)) {
            true => format!("_Pragma(\"pack(push)\") _Pragma(\"pack()\") {record} _Pragma(\"pack(pop)\")"),
            false => record,
        }
    }

    pub(crate) fn spell(&self, id: VarId, variable: &Variable) -> Spelling {
        let (program, p, name) = (self.program, self.names.runtime("fw_"), &variable.name);
        let Some(declaration) = variable.member.clone() else {
            let lvalue = variable.is_named.then(|| name.clone());
            return Spelling { lvalue, ty: format!("__typeof__({name})"), ..Spelling::default() };
        };
        let (member, by_value) = (format!("{p}it->{name}"), variable.passing == Passing::Value);
        let (mut spelling, mut value) =
            (Spelling::default(), format!("{}{name}", if by_value { "" } else { "&" }));
        let mut lvalue = if by_value { member.clone() } else { format!("(*{member})") };
        spelling.ty = format!("__typeof__({lvalue})");
        if variable.has_lengths {
            let (mut ty, mut object) = match program.pointee(program[id].ty) {
                Some(pointee) if by_value => (pointee, format!("(*{name})")),
                _ => (program[id].ty, name.clone()),
            };
            let mut lengths = String::new();
            while let TypeKind::Array { element, length } = program[ty].kind {
                let count = format!("{p}{name}{}", spelling.members.len());
                if let Length::Fixed(fixed) = length {
                    lengths += &format!("[{fixed}]");
                } else {
                    lengths += &format!("[{p}it->{count}]");
                    spelling.members.push(format!("__SIZE_TYPE__ {count}"));
                    spelling.fills.push((count, format!("{p}count(sizeof {object}, sizeof {object}[0])")));
                }
                (ty, object) = (element, format!("{object}[0]"));
            }
            let pointer = format!("__typeof__(*{member}) (*){lengths}");
            (spelling.ty, lvalue) = match by_value {
                true => (format!("__typeof__({pointer})"), format!("(({pointer}){member})")),
                false => (
                    format!("__typeof__(__typeof__(*{member}) {lengths})"),
                    format!("(*({pointer}){member})"),
                ),
            };
            value.insert_str(0, "(void *)");
        }
        spelling.members.push(declaration);
        spelling.fills.extend(variable.is_filled.then(|| (name.clone(), value)));
        Spelling { lvalue: Some(lvalue), ..spelling }
    }
}
