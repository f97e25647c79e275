//! Which headers are the C library's. Another library in the system's folders may call a function of the program by its name.

use std::path::Path;

/// ISO C, POSIX and the usual extensions. `dlfcn`, `link` and `argp` are left out: they find symbols by name.
const HEADERS: &str = "aio alloca assert byteswap complex cpio crypt ctype dirent endian envz err errno error execinfo \
    fcntl fenv fmtmsg fnmatch fts ftw getopt glob grp iconv ifaddrs inttypes langinfo libgen libintl locale malloc math \
    mntent monetary mqueue netdb nl_types poll pthread pty pwd regex sched search semaphore setjmp signal spawn stdatomic \
    stdio stdio_ext stdlib string strings syslog termios threads time uchar ulimit unistd utime utmp utmpx wchar wctype \
    wordexp";
/// The folders of `include`, or of the one for the processor below it, whose headers are all the library's.
const FOLDERS: [&str; 5] = ["arpa", "bits", "net", "netinet", "sys"];

pub fn has_header(path: &Path) -> bool {
    let mut names = path.iter().rev().filter_map(|name| name.to_str());
    let (file, mut folder) = (names.next().unwrap_or_default(), names.next().unwrap_or_default());
    let is_listed = match FOLDERS.contains(&folder) {
        true => {
            folder = names.next().unwrap_or_default();
            !file.starts_with("dl")
        }
        false => HEADERS.split_whitespace().any(|name| Some(name) == file.strip_suffix(".h")),
    };
    is_listed && (folder == "include" || folder.contains("-linux-"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_library_s_own_headers_count() {
        let has = |path: &str| super::has_header(&std::path::Path::new("/usr/include").join(path));
        assert_eq!(["libgen.h", "sys/time.h", "x86_64-linux-gnu/bits/getopt_ext.h"].map(has), [true; 3]);
        assert_eq!(["dlfcn.h", "zlib.h", "gsl/error.h", "bsd/sys/time.h"].map(has), [false; 4]);
    }
}
