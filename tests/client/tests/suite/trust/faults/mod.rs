//! Errors, crashes and replication.

mod crashes;
mod errors;
mod gates;
mod logical;
pub mod shop;
mod standby;
