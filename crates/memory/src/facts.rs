//! Facts that the user declares, by `#pragma forkwise` or `--assume`. They are trusted, unless
//! [the code contradicts them](crate::Memory::check_facts).

use cranelift_entity::{PrimaryMap, entity_impl};
use forkwise_program::{Excerpt, FieldId, FuncId, Program, UnitId, VarId};

use crate::ranges::{self, Inequality};
use crate::shape::parameters;

/// A declared fact.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FactId(u32);
entity_impl!(FactId, "fact");

/// What a fact says.
#[derive(Debug, PartialEq, Eq)]
pub enum Claim {
    /// The function writes nothing that outlives it, and has no other effect.
    Pure(FuncId),
    /// During a call, nothing written through one of these parameters is touched through another.
    NoAlias(FuncId, Vec<usize>),
    /// The pointers in these fields, with those of all other links, form a forest.
    Tree(Vec<FieldId>),
    /// These hold in each call of the function.
    Range(FuncId, Vec<Inequality>),
    /// No other file registers a handler that runs at `exit`.
    NoAtExit,
    /// Floating-point sums may be regrouped.
    Reassociate,
    /// The program relies on nothing that is [beyond ISO C](crate::Memory::beyond_iso_c).
    IsoC,
    /// The function is to be left as it is.
    Serial(FuncId),
}

/// A claim and its spelling.
#[derive(Debug)]
pub struct Fact {
    /// What it says.
    pub claim: Claim,
    /// How `--assume` would say it.
    pub text: String,
}

/// A fact that cannot be understood, or is false.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct FactError {
    /// What is wrong.
    pub cause: String,
    /// The code that contradicts it, or else the pragma, unless the fact came from the command line.
    pub excerpt: Option<Box<Excerpt>>,
}

/// All the facts declared about one program.
#[derive(Debug, Default)]
pub struct Facts(PrimaryMap<FactId, Fact>);

impl Facts {
    /// Reads the program's pragmas, then the texts given to `--assume`.
    pub fn read(program: &Program, assumed: &[String]) -> Result<Facts, FactError> {
        let mut facts = Facts::default();
        let source = program.source();
        let said = source.pragmas().iter().filter_map(|it| Some((it, after_word(&it.text, "forkwise")?)));
        // A file can vouch only for its own options.
        let vouching = said.clone().filter(|it| it.1 == "iso_c").map(|it| source.unit_of(it.0.before));
        let vouching = Vec::from_iter(vouching);
        let all_vouch = source.units().all(|it| vouching.contains(&it) || source[it].extension().is_none());
        for (pragma, text) in said.filter(|it| all_vouch || it.1 != "iso_c") {
            facts
                .add(program, text, source.unit_of(pragma.before), function_at(program, pragma.before))
                .map_err(|cause| FactError { cause, excerpt: Some(Box::new(pragma.excerpt.clone())) })?;
        }
        // A fact of the command line applies in each file that it makes sense in.
        for text in assumed {
            let outcomes = Vec::from_iter(source.units().map(|it| facts.add(program, text, it, None)));
            if !outcomes.iter().any(Result::is_ok) {
                let cause = outcomes
                    .into_iter()
                    .filter_map(Result::err)
                    .min_by_key(|it| it.starts_with("there is no"));
                let cause = format!("--assume '{text}': {}", cause.unwrap_or_default());
                return Err(FactError { cause, excerpt: None });
            }
        }
        Ok(facts)
    }

    /// Lets floating-point sums be regrouped.
    pub fn allow_reassociation(&mut self) {
        self.push(Claim::Reassociate, "--reassociate".into());
    }

    fn push(&mut self, claim: Claim, text: String) {
        if self.find(&claim).is_none() {
            self.0.push(Fact { claim, text });
        }
    }

    /// Every fact.
    pub fn iter(&self) -> impl Iterator<Item = (FactId, &Fact)> {
        self.0.iter()
    }

    /// The fact that makes this very claim.
    pub fn find(&self, claim: &Claim) -> Option<FactId> {
        self.iter().find(|(_, fact)| fact.claim == *claim).map(|(id, _)| id)
    }

    /// Whether the function is declared pure.
    pub fn is_pure(&self, function: FuncId) -> bool {
        self.find(&Claim::Pure(function)).is_some()
    }

    fn add(
        &mut self,
        program: &Program,
        text: &str,
        unit: UnitId,
        here: Option<FuncId>,
    ) -> Result<(), String> {
        let named =
            |name: &str| program.function_in(unit, name).ok_or(format!("there is no function `{name}`"));
        if let Some(range) = after_word(text, "assume") {
            let (function, range) = match range.split_once(':') {
                Some((name, range)) => (named(name.trim())?, range.trim()),
                None => (here.ok_or("`assume` needs a function: `assume NAME: 0 < n`")?, range),
            };
            let claim = Claim::Range(function, ranges::parse(program, function, range)?);
            self.push(claim, format!("assume {}: {range}", program[function].name));
            return Ok(());
        }
        let words: Vec<&str> = words(text).collect();
        match &words[..] {
            [word @ ("pure" | "serial"), names @ ..] => {
                let mut functions = names.iter().map(|name| named(name)).collect::<Result<Vec<_>, _>>()?;
                if functions.is_empty() {
                    functions.push(here.ok_or(format!("`{word}` needs a function: `{word} NAME`"))?);
                }
                let claim = if *word == "pure" { Claim::Pure } else { Claim::Serial };
                for function in functions {
                    self.push(claim(function), format!("{word} {}", program[function].name));
                }
            }
            ["noalias", names @ ..] => {
                let (function, names) = match (here, names) {
                    (Some(here), [first, ..]) if parameter(program, here, first).is_ok() => (here, names),
                    (_, [first, rest @ ..]) if rest.len() >= 2 || here.is_none() => (named(first)?, rest),
                    _ => (here.ok_or("`noalias` needs a function: `noalias NAME(A, B)`")?, names),
                };
                let positions = names
                    .iter()
                    .map(|name| parameter(program, function, name))
                    .collect::<Result<Vec<_>, _>>()?;
                if positions.len() < 2 || (1..positions.len()).any(|i| positions[..i].contains(&positions[i]))
                {
                    return Err("`noalias` needs two or more different parameters".into());
                }
                let text = format!("noalias {}({})", program[function].name, names.join(", "));
                self.push(Claim::NoAlias(function, positions), text);
            }
            ["tree", "struct", tag, names @ ..] | ["tree", tag, names @ ..] if !names.is_empty() => {
                let fields =
                    names.iter().map(|name| link(program, unit, tag, name)).collect::<Result<_, _>>()?;
                self.push(Claim::Tree(fields), format!("tree {tag}({})", names.join(", ")));
            }
            ["iso_c"] => self.push(Claim::IsoC, "iso_c".into()),
            ["no_atexit"] => self.push(Claim::NoAtExit, "no_atexit".into()),
            _ => {
                let known = "the facts are `pure NAME`, `noalias NAME(A, B)`, `tree TAG(FIELD, ...)`, \
                             `assume NAME: RANGE`, `serial NAME`, `iso_c` and `no_atexit`";
                return Err(format!("unknown fact `{}`; {known}", words.join(" ")));
            }
        }
        Ok(())
    }
}

impl std::ops::Index<FactId> for Facts {
    type Output = Fact;

    fn index(&self, id: FactId) -> &Fact {
        &self.0[id]
    }
}

/// What follows the first word of a text, if that is this word.
fn after_word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    text.trim().strip_prefix(word).filter(|_| words(text).next() == Some(word)).map(str::trim)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "(),:".contains(c)).filter(|word| !word.is_empty())
}

/// The function whose definition holds or starts at this token, or that the declaration starting there declares.
fn function_at(program: &Program, token: u32) -> Option<FuncId> {
    let source = program.source();
    let defined = program.functions().find(|(_, function)| {
        function.definition.as_ref().is_some_and(|found| (found.span.start..found.span.end).contains(&token))
    });
    let declared = || {
        let names =
            program.functions().flat_map(|(id, it)| it.declarations.iter().map(move |at| (at.token, id)));
        let (next, id) = names.filter(|&(name, _)| name >= token).min()?;
        (token..next).all(|between| !matches!(source.token(between), ";" | "{" | "")).then_some(id)
    };
    defined.map(|(id, _)| id).or_else(declared)
}

fn link(program: &Program, unit: UnitId, tag: &str, name: &str) -> Result<FieldId, String> {
    let mut records = program
        .records()
        .filter(|&(id, record)| record.name == tag && program.has_record(unit, id))
        .peekable();
    records.peek().ok_or(format!("there is no struct `{tag}`"))?;
    let mut fields = records.flat_map(|(_, record)| &record.fields).copied();
    fields
        .find(|&field| program[field].name == name && program.holds_pointer(program[field].ty))
        .ok_or(format!("`{tag}` has no pointer field `{name}`"))
}

fn parameter(program: &Program, function: FuncId, name: &str) -> Result<usize, String> {
    let is_it = |&it: &VarId| program[it].name == name && program.pointee(program[it].ty).is_some();
    let position = parameters(program, function).iter().position(is_it);
    position.ok_or(format!("`{}` has no pointer parameter `{name}`", program[function].name))
}
