//! The benchmark's operations in the rustfst crate, from AT&T text to AT&T text.

use anyhow::{Result, bail};
use rustfst::{
    algorithms::{compose::compose, determinize::determinize},
    prelude::*,
};

type Machine = VectorFst<TropicalWeight>;

fn product(mut first: Machine, mut second: Machine) -> Result<Machine> {
    tr_sort(&mut first, OLabelCompare {});
    tr_sort(&mut second, ILabelCompare {});
    compose::<_, Machine, Machine, _, _, _>(first, second)
}

/// The crate has neither difference nor complement, so this is the textbook way: complete, and swap final states.
fn complement(machine: &Machine, letters: Label) -> Result<Machine> {
    let mut result: Machine = determinize(machine)?;
    let sink = result.add_state();
    for state in 0..=sink {
        let present: Vec<Label> = result.get_trs(state)?.iter().map(|transition| transition.ilabel).collect();
        for label in (1..=letters).filter(|label| !present.contains(label)) {
            result.add_tr(state, Tr::new(label, label, TropicalWeight::one(), sink))?;
        }
        if result.is_final(state)? {
            result.delete_final_weight(state)?
        } else {
            result.set_final(state, TropicalWeight::one())?
        }
    }
    Ok(result)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["minimize", input, "-o", output] => {
            let mut result: Machine = determinize(&Machine::read_text(input)?)?;
            minimize(&mut result)?;
            result.write_text(output)
        }
        ["determinize", input, "-o", output] => {
            determinize::<_, _, Machine>(&Machine::read_text(input)?)?.write_text(output)
        }
        ["intersect" | "compose", a, b, "-o", output] => {
            product(Machine::read_text(a)?, Machine::read_text(b)?)?.write_text(output)
        }
        ["subset", a, b] => {
            let small = Machine::read_text(a)?;
            let mut letters = 0;
            for state in small.states_iter() {
                letters = small
                    .get_trs(state)?
                    .iter()
                    .map(|transition| transition.ilabel)
                    .fold(letters, Label::max);
            }
            let stray = product(small, complement(&Machine::read_text(b)?, letters)?)?;
            println!("{}", if stray.num_states() == 0 { "yes" } else { "no" });
            Ok(())
        }
        _ => bail!("usage: rustfst-peer minimize|determinize|intersect|compose|subset FILE... [-o OUT]"),
    }
}
