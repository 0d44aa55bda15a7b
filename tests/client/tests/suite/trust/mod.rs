//! What docs/operations.md promises, one section to a module.

mod backups;
mod concurrency;
mod faults;
mod limits;
mod rights;
mod storing;
mod text;
