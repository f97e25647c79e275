//! Loop nests: sources, lint and parallel loops.
