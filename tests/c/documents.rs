//! The commands in the manual run, and print what it shows.
//!
//! Each page has a folder with a copy of `examples/`. A block that opens with a comment of one word is a file of that
//! name. All commands of a `console` block run, and those of an `sh` block that start with `forkwise`.

use std::path::{Path, PathBuf};

use crate::support::{Folder, binary, for_each, root, text};

fn run(folder: &Folder, command: &str, shown: &[&str]) {
    let tools = Path::new(binary()).parent().unwrap();
    let path = format!("{}:{}", tools.display(), std::env::var("PATH").unwrap());
    let output = folder.command("bash", &["-c", command]).env("PATH", path).output().unwrap();
    let printed = text(&output.stdout) + &text(&output.stderr);
    let may_find = command.starts_with("forkwise lint");
    assert!(output.status.success() || may_find && output.status.code() == Some(1), "{command}\n{printed}");
    let mut rest = &*printed;
    for piece in shown.iter().flat_map(|line| line.split("...")).map(str::trim) {
        rest = rest
            .split_once(piece)
            .unwrap_or_else(|| panic!("{command} does not print `{piece}`:\n{printed}"))
            .1;
    }
}

fn check(page: &PathBuf) {
    let folder = Folder::with("page.md", std::fs::read(page).unwrap());
    assert!(
        folder
            .command("cp", &["-r", root().join("examples").to_str().unwrap(), "."])
            .status()
            .unwrap()
            .success()
    );
    for block in text(&folder.read("page.md")).split("\n```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let lines: Vec<&str> = body.lines().collect();
        match (language, &lines[0].split(' ').collect::<Vec<_>>()[..]) {
            ("console", _) => {
                for step in lines.chunk_by(|_, next| !next.starts_with("$ ")) {
                    run(&folder, step[0].strip_prefix("$ ").unwrap(), &step[1..]);
                }
            }
            ("sh", _) => {
                lines.iter().filter(|it| it.starts_with("forkwise ")).for_each(|it| run(&folder, it, &[]))
            }
            (_, ["#", name] | ["/*", name, "*/"]) => folder.write(name, format!("{body}\n")),
            _ => {}
        }
    }
}

#[test]
fn the_manual_runs_as_shown() {
    let pages = std::fs::read_dir(root().join("doc")).unwrap().map(|entry| entry.unwrap().path());
    // The tests of the automata run their own pages.
    let is_ours = |path: &PathBuf| {
        path.is_file() && !path.file_name().unwrap().to_str().unwrap().starts_with("automata")
    };
    for_each(&Vec::from_iter(pages.filter(is_ours).chain([root().join("README.md")])), check);
}
