//! The harness for tests that use gt as its users do: through a client, on a running server.
//!
//! The server is the one that `PGHOST`, `PGPORT` and `PGUSER` name; `scripts/with-server` starts a
//! throwaway one. Helpers panic with the statement and the server's whole message when they fail.

mod citus;
mod cluster;
mod connection;
mod data;
mod database;
mod integrity;
mod paths;
mod programs;

pub use citus::Citus;
pub use cluster::Cluster;
pub use connection::{Connection, describe, literal};
pub use data::{files_in, shared_data, skip, tsv_rows};
pub use database::{ENGINES, TestDb, on_both_engines};
pub use integrity::INTEGRITY_CHECK;
pub use paths::project_root;
pub use postgres::error::{DbError, SqlState};
pub use programs::output_of;
