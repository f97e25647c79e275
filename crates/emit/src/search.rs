//! The text for the storage of a search: scratch variables, copies of blocks, and the tests at the start.

use std::collections::BTreeSet;

use forkwise_dependence::state::{Claim, Holder, Level, Part, Start};
use forkwise_memory::shape::parameters;
use forkwise_plan::search::{is_on_stack, largest};
use forkwise_program::VarId;

use super::accumulate::{identity, merge};
use super::job::{INDENT, definition};
use super::{Variant, Writer, Written};
use crate::extent;

/// The names that go with one block.
struct Block<'a> {
    part: &'a Part,
    claim: &'a Claim,
    /// The record of how far the block reaches on either side of its pointer.
    room: String,
    /// Its members: the bytes before the pointer, and all bytes.
    before: String,
    size: String,
    /// The members of the job that point to the copy, and to the original.
    copy: String,
    original: String,
}

impl<'a> Writer<'a> {
    pub(super) fn claims(&self, job: Variant) -> &'a [(Part, Claim)] {
        if job.pointer.is_some() { &[] } else { self.groups[job.group].search.claims_of(job.function) }
    }

    /// Makes the program record the sizes of the objects that blocks lie in.
    pub(super) fn note_extents(&mut self) {
        for note in BTreeSet::from_iter(self.groups.iter().flat_map(|group| {
            group.search.notes.iter().chain(group.speculation.iter().flat_map(|it| &it.notes))
        })) {
            extent::edit(*note, self.program, &mut self.shared, &self.names.runtime("fw_"));
        }
    }

    pub(super) fn search_support(&self) -> String {
        let parts = self.groups.iter().map(|group| group.search.claims.len()).sum::<usize>();
        let rooms = format!(
            "{}\nstatic __attribute__((__unused__)) struct fw_room fw_rooms[{}];\n",
            extent::SUPPORT,
            parts.max(1)
        );
        let has_blocks = self.groups.iter().any(|group| group.habits().runs_alone) || self.speculates();
        let has_moved = self.groups.iter().any(|group| !group.search.moved.is_empty()) || self.speculates();
        let all =
            [(parts > 0, extent::CLAMP), (has_blocks, &rooms), (has_moved, include_str!("runtime/ends.c"))];
        all.iter().filter(|it| it.0).map(|it| it.1).collect()
    }

    /// How far a block starts before its pointer, and its size.
    pub(super) fn room_of(&self, group: usize, part: &Part) -> [String; 2] {
        let earlier = self.groups[..group].iter().flat_map(|it| &it.search.claims);
        let index =
            earlier.count() + self.groups[group].search.claims.iter().take_while(|it| it.0 != *part).count();
        ["before", "size"].map(|it| self.names.runtime(&format!("fw_rooms[{index}].fw_{it}_")))
    }

    fn blocks(&mut self, job: Variant) -> Vec<Block<'a>> {
        let before: usize = self.groups[..job.group].iter().map(|group| group.search.claims.len()).sum();
        let claims = self.claims(job);
        let block = |(index, (part, claim)): (usize, &'a (Part, Claim))| Block {
            part,
            claim,
            room: self.names.runtime(&format!("fw_rooms[{}]", before + index)),
            before: self.names.runtime(&format!("fw_rooms[{}].fw_before_", before + index)),
            size: self.names.runtime(&format!("fw_rooms[{}].fw_size_", before + index)),
            copy: self.names.fixed(&format!("block{index}")),
            original: self.names.fixed(&format!("shared_block{index}")),
        };
        claims.iter().enumerate().filter(|(_, (part, _))| part.is_block).map(block).collect()
    }

    pub(super) fn block_members(&mut self, job: Variant) -> Vec<String> {
        self.blocks(job).iter().map(|it| format!("char *{}, *{}", it.copy, it.original)).collect()
    }

    /// A part, or the pointer to a block. `call` is what stands before the names of parameters, and `own` before those of globals.
    fn part_text(&self, job: Variant, part: &Part, call: &str, own: &str) -> String {
        let program = self.program;
        let whole = match part.holder {
            Holder::Global(global) => format!("{own}{}", self.member(global)),
            Holder::Parameter(_) => {
                let position = part.holder.position(self.memory, job.function).unwrap_or_default();
                format!("{call}{}", program[parameters(program, job.function)[position]].name)
            }
        };
        match part.field {
            Some(field) => format!("{whole}->{}", program[field].name),
            None if part.is_passed_block() => whole,
            None => format!("(*{whole})"),
        }
    }

    /// How many of a part's `size` bytes lie before the cells that a call owns, if those come last. The part is named
    /// `text`, and starts `before` bytes earlier.
    fn bytes_before(
        &self,
        job: Variant,
        level: &Level,
        own: &str,
        [text, before, size]: [&str; 3],
    ) -> Option<String> {
        let global = |global: VarId| match self.groups[job.group].globals.contains(&global) {
            true => Some(format!("(*{own}{})", self.member(global))),
            false => self.global(global).ok().filter(|it| !self.parameter_names(job.function).contains(it)),
        };
        let first = crate::c::prefix_length(self.program, level, job.function, &global)?;
        Some(format!(
            "{}({first}, sizeof {text}[0], {before}, {size})",
            self.names.runtime("fw_bytes_before")
        ))
    }

    /// How many bytes of a part a call may read before it writes them. Rows of a variable length are not sized.
    pub(super) fn bytes_needed(
        &mut self,
        job: Variant,
        claim: &Claim,
        part: [&str; 3],
        is_sized: bool,
    ) -> Option<String> {
        let own = format!("{}->", self.names.fixed("own"));
        match claim {
            Claim::Scratch => None,
            Claim::Levelled(level) if is_sized => {
                self.bytes_before(job, level, &own, part).or(Some(part[2].into()))
            }
            _ => Some(part[2].into()),
        }
    }

    /// Declares the small scratch variables. Returns the lines, and the struct that reaches them and what `own` does.
    pub(super) fn scratch_on_stack(&mut self, job: Variant, own: &str) -> (Vec<String>, String) {
        let (program, mine) = (self.program, self.names.fixed("mine"));
        let (mut declarations, mut stores) = (Vec::new(), Vec::new());
        for (part, _) in self.claims(job).iter().filter(|claim| is_on_stack(program, claim)) {
            let Holder::Global(global) = part.holder else { continue };
            let name = self.member(global);
            let local = self.names.fixed(&format!("own_{name}"));
            declarations.push(format!("__typeof__(*{mine}.{name}) {local};"));
            stores.push(format!("{mine}.{name} = &{local};"));
        }
        if declarations.is_empty() {
            return (declarations, own.to_owned());
        }
        (
            [vec![format!("{} {mine} = {own};", self.globals_type(job.group))], declarations, stores]
                .concat(),
            mine,
        )
    }

    /// For a global that is or leads to a private array: a declaration of a local that reaches it, and the text for the
    /// global. A store of a byte might change `own`, as far as the compiler knows, but not a local.
    pub(super) fn cached(&mut self, group: usize, global: VarId) -> Option<(String, String)> {
        let (found, claims) = (&self.program[global], &self.groups[group].search.claims);
        let (part, _) = claims.iter().find(|(part, _)| part.holder == Holder::Global(global))?;
        let name = self.member(global);
        let (own, local) = (self.names.fixed("own"), self.names.fixed(&format!("own_{name}")));
        let declare = |value: String| format!("__typeof__({value}) {local} = {value};");
        match (part.field, part.is_block) {
            (None, true) => Some((declare(format!("*{own}->{name}")), local.clone())),
            _ if self.program.integer(found.ty).is_some() => None,
            _ => Some((declare(format!("{own}->{name}")), format!("(*{local})"))),
        }
    }

    /// Adds the lines that allocate the job's blocks, and returns the members that hold them.
    pub(super) fn allocate_blocks(
        &mut self,
        job: Variant,
        call: &str,
        lines: &mut Vec<String>,
    ) -> Vec<String> {
        let (own, allocate) = (format!("{}->", self.names.fixed("own")), self.names.runtime("fw_allocate"));
        let mut made = Vec::new();
        for Block { part, claim, before, size, copy, original, .. } in self.blocks(job) {
            let (pointer, zeroed) =
                (self.part_text(job, part, "", &own), u8::from(matches!(claim, Claim::Reduced(_))));
            lines.push(format!("{call}->{original} = (char *){pointer} - {before};"));
            lines.push(format!("{call}->{copy} = {allocate}({size}, __alignof__(*{pointer}), {zeroed});"));
            made.push(format!("{call}->{copy}"));
        }
        made
    }

    /// Fills the job's blocks, and points its arguments and accumulators at them.
    pub(super) fn fill_blocks(&mut self, job: Variant, call: &str) -> Written<Vec<String>> {
        let (own, mut lines) = (self.names.fixed("own"), Vec::new());
        for block in self.blocks(job) {
            let Block { part, claim, before, size, copy, original, .. } = &block;
            if let &&Claim::Reduced(operator) = claim {
                let identity = identity(self.program, operator, part.ty);
                if identity != "0" {
                    lines.extend(self.for_block(&block, call, |[_, cell]| format!("{cell} = {identity};"))?);
                }
            } else {
                let (given, is_sized) = (
                    self.part_text(job, part, "", &format!("{own}->")),
                    self.program.size_of(part.ty).is_some(),
                );
                let size = self.bytes_needed(job, claim, [&given, before, size], is_sized);
                lines.extend(
                    size.map(|size| format!("__builtin_memcpy({call}->{copy}, {call}->{original}, {size});")),
                );
            }
            let pointer = self.part_text(job, part, &format!("{call}->"), &format!("{call}->{own}."));
            lines.push(format!("{{ void *{copy} = {call}->{copy} + {before}; __builtin_memcpy((void *)&{pointer}, &{copy}, sizeof {copy}); }}"));
        }
        Ok(lines)
    }

    pub(super) fn merge_blocks(&mut self, job: Variant, call: &str) -> Written<Vec<String>> {
        let (program, mut lines) = (self.program, Vec::new());
        for block in self.blocks(job) {
            if let &Claim::Reduced(operator) = block.claim {
                lines.extend(
                    self.for_block(&block, call, |cells| merge(program, operator, block.part.ty, cells))?,
                );
            }
            lines.push(format!("{}({call}->{});", self.names.runtime("fw_release"), block.copy));
        }
        Ok(lines)
    }

    /// A loop over the cells of a block, in the original and in the copy.
    fn for_block(
        &mut self,
        block: &Block,
        call: &str,
        statement: impl Fn([String; 2]) -> String,
    ) -> Written<Vec<String>> {
        let starts = [&block.original, &block.copy].map(|it| format!("{call}->{it}"));
        self.on_cells(block.part.ty, starts, [&block.before, &block.size], statement)
    }

    /// The conditions under which a search may start in parallel, and the functions that they call.
    pub(super) fn start_tests(&mut self, job: Variant) -> Written<(String, Vec<String>)> {
        let (program, own) = (self.program, format!("{}.", self.names.fixed("own")));
        let (mut helpers, mut tests, blocks) = (String::new(), Vec::new(), self.blocks(job));
        tests.extend(
            self.groups[job.group].search.guards(job.function).map(|it| self.guard(job.function, &it)),
        );
        let noted = self.groups[job.group].search.notes.iter().filter_map(|note| note.global());
        let globals =
            noted.map(|it| Ok(extent::noting(program, it, &self.global(it)?, &self.names.runtime("fw_"))));
        let globals: Vec<String> = globals.chain([Ok("return 1;".to_owned())]).collect::<Written<_>>()?;
        if globals.len() > 1 && !blocks.is_empty() {
            let name = self.names.unique(&format!("{}_note_globals", program[job.function].name));
            helpers += &(definition(&format!("static int {name}(void)"), &globals) + "\n");
            tests.push(format!("{name}()"));
        }
        for (part, claim) in self.claims(job) {
            let (text, block) =
                (self.part_text(job, part, "", &own), blocks.iter().find(|it| it.part == part));
            let start = if let Claim::Restored(start) = claim { start } else { &Start::Any };
            if matches!(part.holder, Holder::Parameter(_))
                && !part.is_passed_block()
                && (part.is_block || *start != Start::Any)
            {
                tests.push(self.part_text(job, &Part { field: None, is_block: true, ..*part }, "", &own));
            }
            if self.groups[job.group].search.moved.contains(part) {
                tests.push(format!("!{}((__SIZE_TYPE__){text})", self.names.runtime("fw_ends_object")));
            }
            if let Some(Block { room, .. }) = block {
                tests.push(format!(
                    "{}(&{room}, (__SIZE_TYPE__){text}, {})",
                    self.names.runtime("fw_locate"),
                    largest(claim)
                ));
            }
            if let (Claim::Levelled(level), Some(Block { before, .. })) = (claim, block)
                && let Some(lowest) = level.lowest(job.function)
                && lowest.as_constant().is_none_or(|it| it < 0)
            {
                let cells = crate::c::notation(program, |it| program[it].name.clone()).number(&-lowest);
                tests.push(format!("(long long)({before} / sizeof {text}[0]) >= {cells}"));
            }
            let (base, before, size) = match block {
                Some(Block { before, size, .. }) => {
                    (format!("(char *){text} - {before}"), before.clone(), size.clone())
                }
                None => (format!("(char *)&{text}"), "0".to_owned(), format!("sizeof {text}")),
            };
            let (from, breach) = match start {
                Start::Any => continue,
                Start::Flags => (None, "*CELL != 0 && *CELL != 1".to_owned()),
                Start::Blank(level, blank) => (
                    program.size_of(part.ty).and(self.bytes_before(
                        job,
                        level,
                        &own,
                        [&text, &before, &size],
                    )),
                    format!("*CELL != {blank}{}", if *blank > i64::MAX.into() { "u" } else { "" }),
                ),
            };
            let from = from.unwrap_or("0".into());
            let name = self.names.unique(&format!("{}_may_start", program[job.function].name));
            let [cell, bytes, at, end] = ["cell", "bytes", "at", "end"].map(|it| self.names.fixed(it));
            let lines = [
                format!("{};", self.cell_pointer(part.ty, &cell)?),
                String::new(),
                format!("for (; {at} + sizeof *{cell} <= {end}; {at} += sizeof *{cell})"),
                format!("{INDENT}if ({cell} = (void *)({bytes} + {at}), {})", breach.replace("CELL", &cell)),
                format!("{INDENT}{INDENT}return 0;"),
                "return 1;".to_owned(),
            ];
            helpers += &(definition(
                &format!("static int {name}(char *{bytes}, __SIZE_TYPE__ {at}, __SIZE_TYPE__ {end})"),
                &lines,
            ) + "\n");
            tests.push(format!("{name}({base}, {from}, {size})"));
        }
        Ok((helpers, tests))
    }
}
