//! The memory of one store: a box with a dimension for each subscript that is bounded when it is allocated, and below
//! that a row that grows for each other.

use forkwise_presburger::{Relation, Result, Set};
use forkwise_program::{Length, TypeKind};

use super::array::Array;
use super::mapping::Mapping;
use super::space::names;
use super::text::{self, from_isl, in_our_names, theirs};

/// A formula in the report is the one that holds once all parameters are this large.
const LARGE: u32 = 64;

pub struct Store {
    name: String,
    /// Its keys.
    pub keys: Set,
    pub dimensions: Vec<Dimension>,
}

pub struct Dimension {
    /// The position in a key, or nothing for the user's address.
    pub position: Option<usize>,
    /// The expression for the modulus, if that is no constant.
    pub period: Option<String>,
    /// The expressions for its first index or address and for its length, unless it grows.
    pub bounds: Option<[String; 2]>,
    /// The factors of its length, in the user's words.
    pub formula: Vec<String>,
}

/// The first member of a set of numbers and how far it reaches, as C, and that length in the user's words.
fn extent(array: &Array, values: &Set) -> Result<([String; 2], String)> {
    let (space, values) = (array.space, values.without_divisions()?.coalesce()?);
    let lengths = space.relation("[_a] -> [_b]")?.from(&values)?.to(&values)?.differences()?;
    let lengths = lengths.apply(&space.relation("[_a] -> [_a + 1]")?)?.coalesce()?;
    let (ours, declared) = (in_our_names(&values)?, in_our_names(&space.declared)?);
    let ([first, _], [_, length]) = (ours.c_bounds()?, in_our_names(&lengths)?.c_bounds()?);
    let length = match text::test(&ours.condition()?, &declared)?.as_str() {
        "1" => from_isl(&length)?,
        exists => format!("({exists}) ? ({}) : 0", from_isl(&length)?),
    };
    let names = lengths.parameters();
    let large: Vec<String> = names.iter().map(|name| format!("{name} >= {LARGE}")).collect();
    let usual = lengths.provided(&space.nest.parse(&names, "", &large.join(" and "))?)?;
    let [_, formula] = if usual.is_empty()? { lengths } else { usual }.c_bounds()?;
    Ok(([from_isl(&first)?, length], formula))
}

impl Store {
    pub fn of(array: &Array, mapping: &Mapping, number: usize) -> Result<Store> {
        let space = array.space;
        let keys = space.set(&space.padded(number, &names('a', space.depth)))?;
        let owners = mapping.keys.to(&keys)?;
        let (used, mut dimensions) = (owners.range()?, Vec::new());
        for at in 0..space.depth {
            let values = used.project_out(0, at as u32 + 1)?.project_out(1, (space.depth - at - 1) as u32)?;
            if space.relation("[_a] -> [_b] : _a < _b")?.from(&values)?.to(&values)?.is_empty()? {
                continue;
            }
            let mut dimension = Dimension::bounded(Some(at), extent(array, &values).ok());
            if let Some(it) = mapping.periods.iter().find(|it| (it.store, it.position) == (number, at)) {
                let period = format!("fw_max({} + {}, 1)", text::given(&it.parameter), it.offset);
                // Keys are never negative, so a period beyond the last one leaves them as they are.
                let end = dimension
                    .bounds
                    .map(|[first, length]| format!("fw_min({period}, ({first}) + ({length}))"));
                dimension.bounds = Some(["0".into(), end.unwrap_or(period.clone())]);
                dimension.formula = vec![format!("{} + {}", it.parameter, it.offset).replace(" + 0", "")];
                dimension.period = Some(period);
            }
            dimensions.push(dimension);
        }
        if mapping.by_address {
            dimensions.push(Dimension::of_addresses(array, &owners));
        }
        Ok(Store { name: format!("fw_{}_{number}", array.id), keys, dimensions })
    }

    pub fn grows(&self) -> bool {
        self.dimensions.iter().any(|it| it.bounds.is_none())
    }

    /// The dimensions of the box, each with the variables for its start and its length.
    fn sides(&self) -> impl Iterator<Item = (usize, &[String; 2], [String; 2])> {
        self.dimensions.iter().enumerate().filter_map(|(at, it)| {
            let names = ["first", "length"].map(|word| format!("{}_{word}{at}", self.name));
            Some((at, it.bounds.as_ref()?, names))
        })
    }

    pub fn declarations(&self) -> String {
        let mut text = format!("FW_STORE({});", self.name);
        for (at, [start, _], [first, length]) in self.sides() {
            text += &match self.dimensions[at].position {
                None => format!(" fw_address {first} = 0; fw_number {length} = 0;"),
                Some(_) if start == "0" => format!(" fw_number {length} = 0;"),
                Some(_) => format!(" fw_number {first} = 0, {length} = 0;"),
            };
        }
        text
    }

    /// The expression that allocates it, for cells of a size, and is null if that fails.
    pub fn allocation(&self, size: u64) -> String {
        let (mut steps, mut count) = (String::new(), "1".to_owned());
        for (_, [start, end], [first, length]) in self.sides() {
            steps.extend((start != "0").then(|| format!("{first} = {start}, ")));
            steps += &format!("{length} = {end}, ");
            count = if count == "1" { length } else { format!("fw_times({count}, {length})") };
        }
        let depth = self.dimensions.len() - self.sides().count();
        format!("({steps}{0} = fw_allocate(&{0}_owner, {count}, {size}, {depth}))", self.name)
    }

    /// The pointer to a cell, from a value for each dimension but the address. It is null if a row cannot grow.
    pub fn cell(&self, values: &[String], keeps_old: bool) -> String {
        let mut index = String::new();
        for (at, [start, _], [first, length]) in self.sides() {
            let value = match values.get(at) {
                None => format!("FW_PLACE({first})"),
                Some(value) if start == "0" => value.clone(),
                Some(value) => format!("{value} - {first}"),
            };
            index = if index.is_empty() { value } else { format!("({index}) * {length} + ({value})") };
        }
        let index = if index.is_empty() { "0" } else { &index };
        let growing = self.dimensions.iter().enumerate().filter(|it| it.1.bounds.is_none());
        let rest: Vec<&str> =
            growing.map(|(at, _)| values.get(at).map_or("FW_PLACE(0)", String::as_str)).collect();
        match rest.len() {
            0 => format!("FW_CELL({}, {index})", self.name),
            depth => format!(
                "FW_GROWN({}, {index}, {}, {depth}, {})",
                self.name,
                u8::from(keeps_old),
                rest.join(", ")
            ),
        }
    }
}

impl Dimension {
    fn bounded(position: Option<usize>, extent: Option<([String; 2], String)>) -> Dimension {
        let (bounds, formula) = extent.unzip();
        Dimension { position, period: None, bounds, formula: vec![formula.unwrap_or("as needed".into())] }
    }

    /// The rows of the user's array that some writes may touch, or else all that it has.
    fn of_addresses(array: &Array, owners: &Relation) -> Dimension {
        let (space, nest, program) = (array.space, array.space.nest, array.space.nest.memory.program);
        let whole = vec![format!("|{}|", nest[array.id].name)];
        let (Some(origin), Some(size)) = (array.origin, program.size_of(array.ty)) else {
            return Dimension { formula: whole, ..Dimension::bounded(None, None) };
        };
        let (variable, name) = (&program[origin.variable], theirs(&program[origin.variable].name));
        let length = match program[variable.ty].kind {
            TypeKind::Array { length, .. } => length,
            _ => Length::Unknown,
        };
        let rows = || {
            let rank = nest[array.writes[0]].subscripts.len();
            let cells =
                owners.domain()?.apply(&space.cells(&array.writes)?)?.project_out(1, rank as u32 - 1)?;
            let inside = if let Length::Fixed(length @ 2..) = length {
                format!("0 <= _a < {length}")
            } else {
                "true".into()
            };
            let rows = array.known(&cells)?;
            extent(array, &rows)
                .or_else(|_| extent(array, &rows.intersect(&space.set(&format!("[_a] : {inside}"))?)?))
        };
        let (bounds, formula) = match rows() {
            Ok(([first, count], formula)) => {
                let row = program.size_of(origin.element).map(|it| (it / size).to_string());
                let row = row.unwrap_or(format!("|{}[0]|", variable.name));
                let start = format!("(fw_address){name} + (fw_address)({first}) * sizeof {name}[0]");
                (Some([start, format!("fw_times({count}, sizeof {name}[0] / {size})")]), vec![formula, row])
            }
            Err(_) if matches!(length, Length::Unknown | Length::Fixed(_)) => (None, whole),
            Err(_) => (Some([format!("(fw_address){name}"), format!("sizeof {name} / {size}")]), whole),
        };
        Dimension { position: None, period: None, bounds, formula }
    }
}
