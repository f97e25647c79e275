//! What a model of a library function can say.

/// All that a library function does, as far as a program can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Model {
    /// Its effect on what lies outside its arguments.
    pub class: Class,
    /// What it does with each argument, by position.
    pub arguments: &'static [Use],
    /// What it does with variadic arguments.
    pub rest: Use,
    /// Where a returned pointer points.
    pub returns: Returns,
    /// Whether it may write `errno`.
    pub sets_errno: bool,
    /// Bytes, and so pointers, move from the object of the first of these arguments to that of the second.
    pub copies: Option<(usize, usize)>,
    /// A pointer into the object of the first of these arguments is stored through the second.
    pub stores: Option<(usize, usize)>,
    /// The arguments whose product is the number of bytes touched through each pointer argument, from its
    /// start. Empty if that is not known.
    pub extent: &'static [usize],
}

/// What happens to the object that a pointer argument points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Use {
    /// The argument is not followed.
    Value,
    /// It is read.
    Read,
    /// It is written.
    Write,
    /// It is read and written.
    ReadWrite,
    /// Its life ends.
    Free,
    /// It is a `FILE`.
    Stream,
    /// It is read as a `printf` format. The variadic arguments are written if it is not a literal or holds
    /// `%n`, and `%m` reads `errno`.
    Format,
    /// It is a `va_list`, and what its arguments point to is read.
    List,
    /// It is called, only during the call, with pointers into the objects of the other pointer arguments.
    Callback,
    /// It escapes to the library for good, which may read it, write it, and store its own pointers in it.
    Kept,
}

/// Where the result of a function points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Returns {
    /// The result is no pointer.
    Value,
    /// To new memory.
    Fresh,
    /// To new memory with the contents of argument 0.
    Reallocated,
    /// To new memory in the caller's frame.
    Stack,
    /// Into the object of this argument.
    Into(usize),
    /// To the library's constant data.
    Table,
    /// To `errno`.
    Errno,
    /// To the library's own memory, or to memory that it has kept.
    Library,
}

/// The effect of a function on what lies outside its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// None but on `errno`, and it is thread-safe.
    Plain,
    /// Ordered output to its [`Use::Stream`] argument, or to `stdout` if it has none.
    Print,
    /// Ordered output to `stderr`, which reads `errno`.
    Complain,
    /// Any other ordered effect. It may write the library's own variables, such as `optind` and `signgam`.
    Ordered,
    /// It maps memory, perhaps some that has an address already.
    Map,
    /// It ends the program with the status in argument 0.
    Exit,
    /// It ends the program abnormally.
    Abort,
    /// It registers a function to run at the end of the program.
    AtExit,
    /// `setjmp`, `longjmp` and their kin.
    Jump,
    /// It reads or writes the floating-point environment.
    FloatEnvironment,
    /// It starts a thread or a process, or installs a signal handler.
    Concurrency,
}

/// Whether the C library has a variable of this name. Programs often declare or define these without a header.
pub fn is_library_variable(name: &str) -> bool {
    const NAMES: &str = "daylight environ error_message_count error_one_per_line error_print_progname getdate_err \
        obstack_alloc_failed_handler optarg opterr optind optopt program_invocation_name program_invocation_short_name \
        re_syntax_options signgam stderr stdin stdout timezone tzname __environ __progname";
    forkwise_syntax::is_in(NAMES, name)
}

impl Model {
    /// What it does with each argument, however many it is given.
    pub fn uses(&self) -> impl Iterator<Item = Use> + use<> {
        self.arguments.iter().copied().chain(std::iter::repeat(self.rest))
    }
}
