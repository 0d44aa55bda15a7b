//! gt: graph transformation inside PostgreSQL.
//!
//! This crate joins the plain Rust crates to the server. Its folders are layers. From the top:
//!
//! ```text
//! api                     the SQL functions
//! files, explain, define  importing and exporting, explanations, changes of the definitions
//! engine                  the two engines, and the choice between them
//! watch                   the watches, constraints and triggers that follow every change
//! query                   kept match queries, and the counts that they are planned from
//! store                   runs the writer's commands
//! graph                   an open graph: its model, its tables and its lock
//! pg                      the only way into PostgreSQL
//! ```
//!
//! Invariants: a layer imports only from those below it, and `store`, `query`, `watch` and `engine`
//! know only the core. `scripts/check-layers` checks both. Nothing outlives a call but checked
//! definitions, and the statements that were prepared for them.

#![deny(unsafe_code)]

mod api;

mod define;
mod engine;
mod explain;
mod files;
mod graph;
mod json;
mod pg;
mod progress;
mod query;

mod store;

mod watch;

#[allow(unsafe_code)]
mod module {
    pgrx::pg_module_magic!(name, version);
    pgrx::extension_sql_file!("../sql/gt.sql");

    #[pgrx::pg_guard]
    extern "C-unwind" fn _PG_init() {
        crate::pg::initialize();
        crate::pg::settings::register();
        crate::pg::budget::install_hook();
        crate::watch::install_hook(crate::engine::new_rewriter);
    }
}

/// `cargo pgrx test` looks for these.
#[cfg(test)]
pub mod pg_test {
    pub fn setup(_options: Vec<&str>) {}

    pub fn postgresql_conf_options() -> Vec<&'static str> {
        vec!["listen_addresses = 'localhost'"]
    }
}
