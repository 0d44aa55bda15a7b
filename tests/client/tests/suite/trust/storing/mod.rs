//! What a rule stores is what an INSERT or an UPDATE would have stored.

mod ids;
mod indexes;
mod inserts;
mod settings;
mod statistics;
mod values;
