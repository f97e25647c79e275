//! Reaching definitions, privatization and expansion in recursive programs.
