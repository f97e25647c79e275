//! What an instrumented program sends, and the C that sends it.

use std::ops::Range;

/// The size of an event in the stream.
pub const EVENT_BYTES: usize = 24;

/// What has happened. The comments say what an event's number and its two values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    /// A site, an address and a size.
    Access,
    /// A local starts its life: a site, an address and a size.
    Declare,
    /// A block is allocated: nothing, an address and a size.
    Allocate,
    /// A block is freed: a site, an address and a size.
    Release,
    /// A probe, its value, and whether that is negative.
    Value,
    /// A call starts to evaluate its operands: its site.
    Open,
    /// It has returned.
    Close,
    /// A function.
    Enter,
    /// It returns.
    Leave,
    /// A loop starts an iteration: its site, and the value of its counter.
    Iterate,
}

use Happening::*;

const ALL: [Happening; 10] = [Access, Declare, Allocate, Release, Value, Open, Close, Enter, Leave, Iterate];

/// One record of the stream.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub(crate) happening: Happening,
    pub(crate) id: u32,
    pub(crate) values: [u64; 2],
}

impl Event {
    /// Reads a record, unless the program has written over it.
    pub fn decode(bytes: &[u8; EVENT_BYTES]) -> Option<Event> {
        Some(Event {
            happening: *ALL.get(u32::from_ne_bytes(*bytes.first_chunk()?) as usize)?,
            id: u32::from_ne_bytes(*bytes[4..].first_chunk()?),
            values: [*bytes[8..].first_chunk()?, *bytes[16..].first_chunk()?].map(u64::from_ne_bytes),
        })
    }

    pub(crate) fn bytes(&self) -> Range<u64> {
        self.values[0]..self.values[0].saturating_add(self.values[1])
    }

    pub(crate) fn number(&self) -> i128 {
        i128::from(self.values[0]) - (i128::from(self.values[1] & 1) << 64)
    }
}

/// A C expression that sends an event.
pub fn send(happening: Happening, id: usize, first: &str, second: &str) -> String {
    format!("forkwise_event({}, {id}, (__UINT64_TYPE__)({first}), {second})", happening as u16)
}

/// The C that must come before a file that sends events.
pub fn prelude() -> String {
    format!(
        "void *forkwise_event(unsigned, unsigned, __UINT64_TYPE__, __UINT64_TYPE__);
__UINT64_TYPE__ forkwise_size(const volatile void *);
static void forkwise_close(void **guard) {{ {}; }}
static void forkwise_leave(void **guard) {{ {}; }}
",
        send(Close, 0, "0", "0"),
        send(Leave, 0, "0", "0"),
    )
}
