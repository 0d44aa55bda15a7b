//! gt: graph transformation inside PostgreSQL.
//!
//! ```text
//! api ──► define ──► gt-lang, gt-ddl ──► tables, views and the stored definitions
//!     └─► graph (the checked model, and where it is stored)
//!           └─► engine ──► sql:    gt-sql's match query ──┬─► net change ──► store
//!                      └─► memory: gt-memory's copy     ──┘
//! ```
//!
//! `files` imports and exports, `watch` follows what is stored, and `budget` ends a call early.
//! `pg` is the only way into PostgreSQL.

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
        crate::watch::install_hook();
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
