//! The SQL that rules compile to. The tests in `adopted`, `results`, `rich` and `walks`
//! run it through `psql`, on the server that its environment names:
//! `scripts/with-server cargo test -p gt-sql`.

mod adopted;
mod fixture;
mod mappings;
mod queries;
mod results;
mod rich;
mod server;
mod views;
mod walks;
