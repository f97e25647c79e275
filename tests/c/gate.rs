//! The verdicts on all examples, test programs and fixed seeds stand in `tests/verdicts.tsv`.
//!
//! `INSTA_UPDATE=always` records new verdicts, but never the loss of a parallel one. To accept such a loss, change its
//! `parallel` in that file to `serial, because REASON`.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::{Folder, for_each, root};

const SNAPSHOT: &str = "tests/verdicts.tsv";
const EXPLAINED: &str = "serial, because ";

/// For a program and one of its functions or loops, the verdict.
type Verdicts = BTreeMap<(String, String), String>;

fn files_below(folder: &Path, found: &mut Vec<(String, String)>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files_below(&path, found);
        } else if path.extension().is_some_and(|end| end == "c") {
            let name = path.strip_prefix(root()).unwrap().display().to_string();
            found.push((name, std::fs::read_to_string(&path).unwrap()));
        }
    }
}

/// Names and texts. A generated program is named by its hash too, since a change to its generator makes it another program.
fn programs() -> Vec<(String, String)> {
    let mut programs = Vec::new();
    files_below(&root().join("examples"), &mut programs);
    files_below(&root().join("tests/programs"), &mut programs);
    for seed in 0..3 {
        let several: Vec<u64> = (5 * seed..5 * seed + 5).collect();
        let generated = [
            ("generated", crate::generated::program(seed)),
            ("mixed", crate::campaign::program(seed)),
            ("nests", crate::nests::random::program(&several)),
            ("searches", crate::backtracking::campaign::source(&several)),
        ];
        for (generator, text) in generated {
            let hash = format!("{:x}", Sha256::digest(&text));
            programs.push((format!("{generator} {seed} ({})", &hash[..6]), text));
        }
    }
    programs
}

fn verdicts_on(name: &str, source: &str) -> Verdicts {
    let report = Folder::with("input.c", source).ok(&["explain", "--format", "json", "input.c"]);
    let report: Value = serde_json::from_str(&report).unwrap();
    let (mut verdicts, mut seen) = (Verdicts::new(), BTreeMap::new());
    for list in ["functions", "loops"] {
        for entry in report[list].as_array().unwrap() {
            let mut subject = entry["function"].as_str().unwrap().to_owned();
            if list == "loops" {
                let header: Vec<&str> = entry["at"]["text"].as_str().unwrap().split_whitespace().collect();
                subject += &format!(": {}", header.join(" "));
            }
            let times = seen.entry(subject.clone()).and_modify(|times| *times += 1).or_insert(1);
            if *times > 1 {
                subject += &format!(" #{times}");
            }
            verdicts.insert((name.to_owned(), subject), entry["verdict"].as_str().unwrap().to_owned());
        }
    }
    verdicts
}

/// The new snapshot, which keeps the old one's explanations, or else the parallel verdicts that were lost.
fn succeed(old: &Verdicts, mut new: Verdicts, programs: &[&str]) -> Result<Verdicts, Vec<String>> {
    let mut lost = Vec::new();
    for (key, verdict) in old.iter().filter(|((program, _), _)| programs.contains(&program.as_str())) {
        if new.get(key).is_some_and(|now| now == "parallel") {
            continue;
        }
        if verdict == "parallel" {
            lost.push(format!("{}\t{}", key.0, key.1));
        } else if verdict.starts_with(EXPLAINED) {
            new.insert(key.clone(), verdict.clone());
        }
    }
    if lost.is_empty() { Ok(new) } else { Err(lost) }
}

fn read(snapshot: &str) -> Verdicts {
    let entry = |line: &str| {
        let [program, subject, verdict] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        ((program.to_owned(), subject.to_owned()), verdict.to_owned())
    };
    snapshot.lines().map(entry).collect()
}

fn line(((program, subject), verdict): (&(String, String), &String)) -> String {
    format!("{program}\t{subject}\t{verdict}\n")
}

#[test]
fn verdicts_are_as_recorded() {
    let (programs, now) = (programs(), Mutex::new(Verdicts::new()));
    let names: Vec<&str> = programs.iter().map(|(name, _)| name.as_str()).collect();
    for_each(&names, |name| {
        let (_, source) = programs.iter().find(|(other, _)| other == name).unwrap();
        let verdicts = verdicts_on(name, source);
        now.lock().unwrap().extend(verdicts);
    });
    let old = read(&std::fs::read_to_string(root().join(SNAPSHOT)).unwrap());
    let new = succeed(&old, now.into_inner().unwrap(), &names).unwrap_or_else(|lost| {
        let lost = lost.join("\n");
        panic!("no longer parallel; if that is right, write `{EXPLAINED}REASON` in {SNAPSHOT}:\n{lost}")
    });
    if std::env::var("INSTA_UPDATE").is_ok_and(|it| it == "always") {
        return std::fs::write(root().join(SNAPSHOT), new.iter().map(line).collect::<String>()).unwrap();
    }
    let changed: String = new.iter().filter(|(key, it)| old.get(key) != Some(it)).map(line).collect();
    assert!(new == old, "nothing is lost, but {SNAPSHOT} needs INSTA_UPDATE=always:\n{changed}");
}

#[test]
fn a_lost_verdict_needs_a_reason() {
    let old = read("a.c\tf\tparallel\na.c\tg\tserial, because it raced\ngone.c\tf\tparallel\n");
    assert_eq!(succeed(&old, read("a.c\tf\tserial\n"), &["a.c"]), Err(vec!["a.c\tf".into()]));
    assert_eq!(succeed(&old, Verdicts::new(), &["a.c"]), Err(vec!["a.c\tf".into()]));
    assert_eq!(
        succeed(&old, read("a.c\tf\tparallel\na.c\tg\tserial\n"), &["a.c"]),
        Ok(read("a.c\tf\tparallel\na.c\tg\tserial, because it raced\n"))
    );
}
