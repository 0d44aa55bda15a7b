//! Dumps, and changes to schemas and to the extension. scripts/test-upgrade covers pg_upgrade.

mod dumps;
mod extension;
mod invariants;
mod schemas;
