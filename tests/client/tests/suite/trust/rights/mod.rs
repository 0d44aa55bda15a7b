//! Privileges, row security and search paths.
