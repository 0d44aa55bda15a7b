//! What `gt_sql` prints runs on the real thing, and finds what the views find.

mod jpql;
pub mod sql;
