//! The link step: the serial program first, and then, in its place, one whose changed units are compiled again.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{ExitCode, Stdio};

use forkwise_memory::{Facts, Memory};
use forkwise_parallelize::{Plan, Settings};
use forkwise_program::{Elsewhere, Program, SourceFile};
use forkwise_syntax::is_in;

use super::inputs::{Inputs, Origin};
use super::object::Record;
use super::{Job, run_quietly, status_of};
use crate::command_line::{Argument, Language};
use crate::failure::Failure;
use crate::input::{add_unknown, in_parallel};
use crate::{files, output};

/// With these, the program does not start or end as C's do, or has code that it does not name.
const UNUSUAL: &str = "-T* -e -nostdlib -nostartfiles -nodefaultlibs -nolibc -specs* --specs*";
/// The linker's options that leave each name with the definition that C gives it, and print nothing.
const PLAIN_LINKING: &str = "-( -) -Bdynamic -Bstatic -Bsymbolic* -E -L* -Map* -O* -R* -S -dynamic-linker -export-dynamic \
    -h* -l* -pie -rpath* -s -soname* -x -z* --allow-shlib-undefined --as-needed --build-id* --compress-debug-sections* \
    --dependency-file* --disable-new-dtags --dynamic-linker* --eh-frame-hdr --enable-new-dtags --end-group \
    --exclude-libs* --export-dynamic --fatal-warnings --gc-sections --hash-style* --no-* --pop-state --push-state \
    --relax --rpath* --soname* --sort-* --start-group --strip-* --undefined-version --version-script* --warn-* \
    --whole-archive";

pub fn run(job: &Job) -> Result<ExitCode, Failure> {
    let is_unusual = |argument: &&Argument| {
        let word = argument.value_of("-Xlinker").map(|it| it.to_string_lossy().into_owned());
        let has_odd_value =
            argument.words().iter().any(|it| is_in("*muldefs *=- -Map", &it.to_string_lossy()));
        has_odd_value
            || argument.is(UNUSUAL)
            || word.is_some_and(|it| it.starts_with(['-', '@']) && !is_in(PLAIN_LINKING, &it))
    };
    let unusual = job.arguments.iter().find(is_unusual);
    let mut command = job.as_given();
    if unusual.is_none() {
        command.arg("-Wl,--trace,--trace").stdout(Stdio::piped());
    }
    let (done, records) = job.run_and_record(&mut command)?;
    let program = job.output().unwrap_or("a.out".into());
    if done.status.success() && program.is_file() {
        let outcome = match unusual {
            Some(option) => {
                Err(format!("forkwise does not follow {}", option.words().join(" ".as_ref()).display()))
            }
            None => crate::on_a_large_stack(|| improve(job, &program, records, &done.stdout))
                .unwrap_or_else(|failure| Err(failure.to_string())),
        };
        if let Err(why) = outcome {
            let why = why.lines().next().unwrap_or_default();
            output::diagnose(&format!("forkwise: {} is the serial program: {why}", program.display()));
        }
    }
    Ok(status_of(&done))
}

/// Replaces the serial program, if some of it can run in parallel.
fn improve(job: &Job, program: &Path, records: Vec<Record>, trace: &[u8]) -> Result<(), String> {
    let mut inputs = Inputs::default();
    inputs.units.extend(job.sources().map(|it| Origin::File(it.into())).zip(records));
    let folder = crate::process::temporary_folder()?;
    add_other_sources(job, &mut inputs.elsewhere, &folder.path().join("other.o"))?;
    inputs.read(trace)?;
    if job.has("-shared") {
        inputs.elsewhere.opener = Some("it is a shared library".into());
        let binds_locally = |it: &Argument| {
            it.value_of("-Xlinker").is_some_and(|it| it.to_string_lossy().starts_with("-Bsymbolic"))
        };
        inputs.elsewhere.may_interpose = !job.arguments.iter().any(binds_locally);
    }
    if inputs.units.is_empty() {
        return Ok(());
    }
    forkwise_presburger::load()?;
    let files = in_parallel("reading", &inputs.units, |(_, record)| record.source());
    let linked = match Program::link(files.into_iter().collect::<Result<_, _>>()?, inputs.elsewhere.clone()) {
        (Some(linked), errors) if errors.is_empty() => linked,
        (_, errors) => return Err(errors.first().map(ToString::to_string).unwrap_or_default()),
    };
    let changes = parallelize(job, &linked)?;
    if changes.is_empty() {
        return Ok(());
    }

    let files = linked.source().files();
    let objects = in_parallel("compiling", &changes, |&(index, ref text)| {
        let (origin, record) = &inputs.units[index];
        Ok((origin.clone(), compile(record, &files[index], text, &folder.path().join(index.to_string()))?))
    });
    let objects: Vec<(Origin, PathBuf)> = objects.into_iter().collect::<Result<_, String>>()?;
    let words = arguments(job, &inputs, &objects, folder.path())?;
    let built = folder.path().join("linked").join(program.file_name().unwrap_or_default());
    files::save_with_folders(&built, &[])?;
    run_quietly(
        forkwise_process::command(&job.compiler).args(words).args(["-w", "-lpthread", "-o"]).arg(&built),
    )?;
    let bytes = std::fs::read(&built).map_err(|error| format!("cannot read the new program: {error}"))?;
    Ok(files::save(program, &bytes)?)
}

/// Notes the sources that are not C as unknown code. The compiler has not kept their objects, so each is made again.
fn add_other_sources(job: &Job, elsewhere: &mut Elsewhere, object: &Path) -> Result<(), String> {
    let mut language = OsString::from("none");
    for argument in &job.arguments {
        language = argument.value_of("-x").unwrap_or(language);
        let Argument::Input(file, Language::CPlusPlus | Language::Other) = argument else { continue };
        if file == Path::new("-") {
            return Err("standard input cannot be read again".into());
        }
        let mut command = forkwise_process::command(&job.compiler);
        command.args(job.unit_options()).args(["-w", "-fno-lto", "-c", "-x"]).arg(&language);
        run_quietly(command.arg(file).arg("-o").arg(object))?;
        let bytes = std::fs::read(object).map_err(|error| format!("cannot read an object: {error}"))?;
        add_unknown(elsewhere, format!("{} is no C file", file.display()), &bytes);
    }
    Ok(())
}

/// The new text of the units that change, each with its position.
fn parallelize(job: &Job, program: &Program) -> Result<Vec<(usize, String)>, String> {
    let refuse = |error| Failure::from(error).to_string();
    let mut facts = Facts::read(program, &job.options.assume).map_err(refuse)?;
    if job.options.reassociate {
        facts.allow_reassociation();
    }
    let memory = Memory::analyse(program, &facts);
    memory.check_facts().map_err(refuse)?;
    let plan = Plan::new(&memory);
    if job.options.explain {
        let declared =
            crate::explain::Declared { facts: &job.options.assume, reassociates: job.options.reassociate };
        output::diagnose(&crate::explain::in_words(&memory, &plan, declared));
    }
    let mut texts = plan.write(Settings::default())?;
    if texts.is_empty() && memory.points_to.has_given_up() {
        return Err("the analysis of its pointers ran out of its budget".into());
    }
    Ok(program
        .source()
        .units()
        .enumerate()
        .filter_map(|(index, unit)| Some((index, texts.remove(&unit)?)))
        .collect())
}

/// Compiles a unit's new text as its old one was, in a folder of its own. Gives the object.
fn compile(record: &Record, file: &SourceFile, text: &str, folder: &Path) -> Result<PathBuf, String> {
    if !file.is_current() {
        return Err(format!("the headers of {} have changed since it was compiled", file.path().display()));
    }
    let source = folder.join(file.path().with_extension("parallel.c").file_name().unwrap_or_default());
    files::save_with_folders(&source, &file.encode(text))?;
    let (build, object) = (record.preprocessor(), source.with_extension("o"));
    let mut command = forkwise_process::command(&build.compiler);
    command.current_dir(build.folder()).args(build.options_for_stand_in(file.path())).args(&build.arguments);
    command.arg(format!("-ffile-prefix-map={}=forkwise", folder.display()));
    run_quietly(command.args(["-w", "-DFORKWISE_THREADS", "-c"]).arg(source).arg("-o").arg(&object))?;
    Ok(object)
}

/// The link's arguments with new objects in the place of old ones, and no output. An archive with a new member gives
/// way to all that the linker took from it, and from others in between.
fn arguments(
    job: &Job,
    inputs: &Inputs,
    objects: &[(Origin, PathBuf)],
    folder: &Path,
) -> Result<Vec<OsString>, String> {
    let new = |origin: Origin| objects.iter().find(|it| it.0 == origin).map(|it| it.1.clone());
    let members = || inputs.members.iter().enumerate();
    let changed = BTreeSet::from_iter(
        members().filter(|it| new(Origin::Member(it.0)).is_some()).map(|it| &it.1.archive),
    );
    let (mut taken, mut language) = (BTreeSet::new(), OsString::from("none"));
    let (mut words, mut placed, mut follows_dropped) = (Vec::new(), Vec::new(), false);
    // Whether an object has come since members took the place of an archive.
    let mut follows_object = false;
    for argument in job.arguments.iter().filter(|it| !it.is("-o* --output* -M* -Wp,-M* -Wa,-a* -save-temps*"))
    {
        let for_linker = argument.value_of("-Xlinker");
        let lists_files =
            for_linker.as_ref().is_some_and(|it| it.to_string_lossy().starts_with("--dependency-file"));
        let takes_next = for_linker.as_ref().is_some_and(|it| it == "--dependency-file");
        if std::mem::replace(&mut follows_dropped, takes_next) || lists_files {
            continue;
        }
        let path = if let Argument::Input(file, _) = argument {
            Some(file.clone())
        } else {
            for_linker.map(PathBuf::from)
        };
        let library = argument.value_of("-l").map(|it| it.to_string_lossy().into_owned());
        let library = library.map(|name| name.strip_prefix(':').map_or(format!("lib{name}.a"), String::from));
        let is_meant = |archive: &&&PathBuf| {
            path.as_ref() == Some(archive) || library.as_ref().is_some_and(|it| archive.ends_with(it))
        };
        let is_library = |it: &PathBuf| it.extension().is_some_and(|it| it == "a" || it == "so");
        follows_object |=
            !taken.is_empty() && matches!(argument, Argument::Input(file, _) if !is_library(file));
        let mut add_object = |origin: Origin, object: PathBuf| {
            words.extend(["-x".into(), "none".into(), object.into(), "-x".into(), language.clone()]);
            placed.push(origin);
        };
        if let Some(archive) = changed.iter().find(is_meant) {
            let own = Vec::from_iter(members().filter(|it| it.1.archive == **archive).map(|it| it.0));
            if follows_object && taken.contains(&own[0]) {
                return Err(format!("{} is named both before and after an object", archive.display()));
            }
            for index in (own[0]..=own[own.len() - 1]).filter(|&it| taken.insert(it)) {
                let extracted = folder.join(format!("member{index}.o"));
                files::save(&extracted, &inputs.members[index].bytes)?;
                add_object(Origin::Member(index), new(Origin::Member(index)).unwrap_or(extracted));
            }
        } else if let Some((origin, object)) =
            path.map(Origin::File).and_then(|it| Some((it.clone(), new(it)?)))
        {
            add_object(origin, object);
        } else {
            language = argument.value_of("-x").unwrap_or(language);
            words.extend(argument.words());
        }
    }
    match objects.iter().all(|it| placed.contains(&it.0)) {
        true => Ok(words),
        false => Err("an object that would change is not on the command line".into()),
    }
}
