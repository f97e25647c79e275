//! The gallery runs, and the documents show what the program prints.

use std::fs;

use crate::{Desk, repository};

fn document(name: &str) -> String {
    fs::read_to_string(repository().join("doc").join(name)).unwrap()
}

#[test]
fn the_gallery_runs_as_shown() {
    let (page, desk) = (document("automata-gallery.md"), Desk::with(&[]));
    let names = desk.output("cd \"$REPOSITORY/automata\"; ls *.fws");
    for name in names.lines() {
        let script = fs::read_to_string(repository().join("automata").join(name)).unwrap();
        let output = desk.output(&format!("forkwise automata run \"$REPOSITORY/automata/{name}\""));
        let printed = if output.is_empty() { output } else { format!("\nIt prints:\n\n```\n{output}```\n") };
        let section = format!("## {name}\n\n```\n{script}```\n{printed}");
        assert!(page.contains(&section), "the gallery page should have:\n{section}");
    }
}

#[test]
fn the_reference_lists_every_function() {
    let functions = Desk::with(&[]).output("echo 'help()' | forkwise automata repl");
    assert!(document("automata-reference.md").contains(&format!("```\n{functions}```")), "{functions}");
}

#[test]
fn the_tutorials_run_as_shown() {
    ["automata.md", "automata-rules.md", "automata-formulas.md"].into_iter().for_each(runs_as_shown);
}

fn runs_as_shown(name: &str) {
    let (page, desk) = (document(name), Desk::with(&[]));
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let steps: Vec<&str> = blocks.flat_map(|block| block.split("$ ").skip(1)).collect();
    assert!(!steps.is_empty());
    for step in steps {
        let end = step.find("\nEND\n").map_or_else(|| step.find('\n').unwrap() + 1, |at| at + 5);
        let outcome = desk.shell(&step[..end]);
        assert_eq!(outcome.stderr + &outcome.stdout, step[end..], "{}", &step[..end]);
    }
}
