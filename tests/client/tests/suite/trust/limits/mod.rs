//! Limits on size, time and memory.
//!
//! Time is the server process's own CPU time, which a busy machine does not stretch. Linux tells it.
#![cfg(target_os = "linux")]

mod backend;
mod cancelling;
mod extremes;
mod files;
mod inputs;
mod leaks;
mod memory;
mod runs;
mod sources;
