//! What went into a program, as the linker's `--trace` tells it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use forkwise_program::Elsewhere;
use forkwise_syntax::is_in;

use super::object::{self, Record};
use crate::files::{plain_bytes, tidy};

/// The files of the C library and of the compiler, by what stands before the first `.` or `-` of their names.
const TOOLCHAIN: &str = "Scrt1 crt* rcrt1 ld libasan* libatomic libc libc_nonshared libclang_rt libdl libgcc* libgomp \
    liblsan* libm libmvec libomp libpthread* librt libtsan* libubsan libutil";

/// Where the code of a unit came from.
#[derive(Clone, PartialEq, Eq)]
pub enum Origin {
    /// A C file or an object of the command line.
    File(PathBuf),
    /// The member at this position in [`Inputs::members`].
    Member(usize),
}

/// A member of an archive that the linker took.
pub struct Member {
    pub archive: PathBuf,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Inputs {
    pub units: Vec<(Origin, Record)>,
    /// In the order of the link.
    pub members: Vec<Member>,
    pub elsewhere: Elsewhere,
}

fn is_of_toolchain(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    ["/usr", "/lib", "/lib64"].iter().any(|folder| path.starts_with(folder))
        && is_in(TOOLCHAIN, name.split(['.', '-']).next().unwrap_or_default())
}

/// The archive and the member of `(archive)member` or `archive(member)`.
fn member_in(line: &str) -> Option<(&str, &str)> {
    let before = line.strip_prefix('(').and_then(|rest| rest.rsplit_once(')'));
    before
        .or(line.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')))
        .filter(|it| Path::new(it.0).is_file())
}

impl Inputs {
    pub fn read(&mut self, trace: &[u8]) -> Result<(), String> {
        let trace = str::from_utf8(trace).map_err(|_| "the name of one of its files is not UTF-8")?;
        let (mut archives, mut seen, mut thin) = (BTreeMap::new(), BTreeSet::new(), BTreeMap::new());
        for line in
            trace.lines().map(|it| it.strip_prefix("trace: ").unwrap_or(it)).filter(|&it| seen.insert(it))
        {
            let (path, member) = member_in(line).map_or((line, None), |(path, member)| (path, Some(member)));
            let path = Path::new(path);
            // The compiler has removed the objects that it made of the sources.
            if is_of_toolchain(path) || !path.exists() {
                continue;
            }
            let read = || plain_bytes(path).ok_or(format!("{} cannot be read", path.display()));
            let Some(name) = member else {
                let bytes = read()?;
                // GNU ld names a member of a thin archive as it does any file.
                thin.extend(object::thin_members(path, &bytes).into_iter().map(|member| (member, path)));
                match thin.get(&tidy(path)) {
                    _ if bytes.starts_with(b"!<") => {}
                    Some(archive) => self.add_member(line, archive, bytes),
                    None => self.add(line, &bytes, Origin::File(path.into())),
                }
                continue;
            };
            if trace.starts_with("trace: ") {
                return Err(format!("mold does not tell which members of {} it takes", path.display()));
            }
            let archive = archives.entry(path).or_insert_with(read).as_ref().map_err(String::clone)?;
            let [bytes] = <[_; 1]>::try_from(object::members(path, archive, name))
                .map_err(|_| format!("{} has not just one member `{name}`", path.display()))?;
            self.add_member(&format!("{}({name})", path.display()), path, bytes);
        }
        Ok(())
    }

    fn add_member(&mut self, name: &str, archive: &Path, bytes: Vec<u8>) {
        self.add(name, &bytes, Origin::Member(self.members.len()));
        self.members.push(Member { archive: archive.into(), bytes });
    }

    fn add(&mut self, name: &str, bytes: &[u8], origin: Origin) {
        match Record::read(bytes) {
            Some(record) => self.units.push((origin, record)),
            None => crate::input::add_unknown(
                &mut self.elsewhere,
                format!("{name} is no object that `forkwise cc` compiled"),
                bytes,
            ),
        }
    }
}
