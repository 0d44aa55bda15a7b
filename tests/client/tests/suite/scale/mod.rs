//! Rows that lie on other servers.

mod citus_graphs;
mod citus_tables;
mod foreign_tables;
