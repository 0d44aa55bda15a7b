//! Most of these run the SQL through `psql`, on the server that its environment names:
//! `scripts/with-server cargo test -p gt-ddl`.

mod adopted;
mod column_edges;
mod containment;
mod database;
mod edge_kinds;
mod growth;
mod steps;
mod types;
mod writes;
