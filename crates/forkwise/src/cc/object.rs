//! The record of its unit that an object carries, in a section that no program gets.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use forkwise_program::{Preprocessor, SourceFile};
use forkwise_syntax::Invocation;
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection, ObjectSymbol, SectionFlags};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Job, run_quietly};
use crate::files::{plain_bytes, relative, tidy};

/// Its name changes with the record's form, so an object of another release is simply unknown code.
const SECTION: &str = ".forkwise.1";
/// The most bytes that a record may unpack to.
const LARGEST: usize = 300 << 20;
/// The options whose counters threads would race on, or whose side files a second compilation would not match.
const INSTRUMENTING: &str = "--coverage -ftest-coverage -fprofile-arcs -fprofile-generate* -fprofile-instr-generate* \
    -p -pg -gsplit-dwarf*";

type Hash = [u8; 32];

/// All that the analysis needs of a unit, and how to compile it again.
#[derive(Serialize, Deserialize)]
pub struct Record {
    compiler: Vec<OsString>,
    options: Vec<OsString>,
    folder: OsString,
    file: OsString,
    /// Of the file's own text, which with its comments stays out of the object.
    text: Hash,
    /// What the preprocessor made of it, or why it cannot be analysed.
    preprocessed: Result<Vec<u8>, String>,
    /// Of the object's code, data and symbols.
    code: Hash,
}

impl Record {
    pub(super) fn of(job: &Job, file: &Path) -> Record {
        let (compiler, options) = (job.compiler.clone(), job.unit_options());
        let preprocessor = Preprocessor { compiler, arguments: options, invocation: None };
        let text = plain_bytes(file);
        let preprocessed = match job.arguments.iter().find(|it| it.is(INSTRUMENTING)) {
            Some(option) => {
                Err(format!("{} is compiled with {}", file.display(), option.words()[0].display()))
            }
            None if text.is_none() => Err(format!("{} is not a regular file", file.display())),
            None => preprocessor.expand(file).map_err(|error| error.to_string()),
        };
        Record {
            compiler: preprocessor.compiler,
            options: preprocessor.arguments,
            folder: tidy(Path::new(".")).into(),
            file: file.into(),
            text: Sha256::digest(text.unwrap_or_default()).into(),
            preprocessed,
            code: Hash::default(),
        }
    }

    /// Writes it into an object. What is no ELF file, such as `/dev/null` or clang's bitcode, is left alone.
    pub(super) fn add_to(mut self, path: &Path) -> Result<(), String> {
        let Some(code) = plain_bytes(path).and_then(|bytes| Some(hash(&object::File::parse(&*bytes).ok()?)))
        else {
            return if path.is_file() { Err("its object is no ELF file".into()) } else { Ok(()) };
        };
        self.code = code;
        let packed = miniz_oxide::deflate::compress_to_vec(
            &postcard::to_stdvec(&self).map_err(|it| it.to_string())?,
            1,
        );
        let folder = crate::process::temporary_folder()?;
        let contents = folder.path().join("record");
        std::fs::write(&contents, packed)
            .map_err(|error| format!("cannot write a temporary file: {error}"))?;
        let (mut section, flags) =
            (OsString::from(format!("{SECTION}=")), format!("{SECTION}=readonly,exclude"));
        section.push(&contents);
        run_quietly(
            Command::new("objcopy")
                .arg("--add-section")
                .arg(section)
                .args(["--set-section-flags", &flags])
                .arg(tidy(path)),
        )
    }

    /// The record in an object, unless some tool has changed the object since.
    pub(super) fn read(bytes: &[u8]) -> Option<Record> {
        let object = object::File::parse(bytes).ok()?;
        let packed = object.section_by_name(SECTION)?.data().ok()?;
        let plain = miniz_oxide::inflate::decompress_to_vec_with_limit(packed, LARGEST).ok()?;
        postcard::from_bytes::<Record>(&plain)
            .ok()
            .filter(|it| it.code == hash(&object) && !it.compiler.is_empty())
    }

    pub(super) fn preprocessor(&self) -> Preprocessor {
        let invocation = Invocation { folder: (&self.folder).into(), file: (&self.file).into() };
        Preprocessor {
            compiler: self.compiler.clone(),
            arguments: self.options.clone(),
            invocation: Some(invocation),
        }
    }

    /// The unit as it was compiled.
    pub(super) fn source(&self) -> Result<SourceFile, String> {
        let preprocessed = self.preprocessed.clone()?;
        let path: PathBuf = relative(&tidy(&Path::new(&self.folder).join(&self.file)));
        let text = plain_bytes(&path).filter(|text| Sha256::digest(text)[..] == self.text);
        let text = text.ok_or(format!("{} has changed or gone since it was compiled", path.display()))?;
        SourceFile::from_output(&path, &self.preprocessor(), text, preprocessed)
            .map_err(|error| error.to_string())
    }
}

fn hash(object: &object::File) -> Hash {
    let is_loaded = |flags: SectionFlags| matches!(flags, SectionFlags::Elf { sh_flags } if sh_flags & u64::from(object::elf::SHF_ALLOC) != 0);
    let sections = object.sections().filter(|it| is_loaded(it.flags()));
    let mut parts = Vec::from_iter(
        sections.filter_map(|it| it.data().ok()).filter(|it| !it.is_empty()).map(|it| (it, false)),
    );
    parts.extend(
        object
            .symbols()
            .filter(|it| it.is_global())
            .filter_map(|it| Some((it.name_bytes().ok()?, it.is_weak()))),
    );
    parts.sort_unstable();
    let add = |hasher: Sha256, (bytes, is_weak): (&[u8], bool)| {
        hasher.chain_update(bytes).chain_update([u8::from(is_weak)])
    };
    parts.into_iter().fold(Sha256::new(), add).finalize().into()
}

/// The members of an archive that have a name. Those of a thin archive are files beside it.
pub fn members(archive: &Path, bytes: &[u8], name: &str) -> Vec<Vec<u8>> {
    let all = ArchiveFile::parse(bytes).into_iter().flat_map(|it| it.members()).flatten();
    let contents = |member: object::read::archive::ArchiveMember| match member.is_thin() {
        true => plain_bytes(&archive.with_file_name(name)),
        false => member.data(bytes).ok().map(Vec::from),
    };
    all.filter(|it| it.name() == name.as_bytes()).filter_map(contents).collect()
}

/// The files that a thin archive stands for.
pub fn thin_members(archive: &Path, bytes: &[u8]) -> Vec<PathBuf> {
    let all = ArchiveFile::parse(bytes).into_iter().flat_map(|it| it.members()).flatten();
    all.filter(|it| it.is_thin())
        .map(|it| tidy(&archive.with_file_name(OsStr::from_bytes(it.name()))))
        .collect()
}
