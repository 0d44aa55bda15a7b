//! DDL and queries, on PostgreSQL, SQLite and MariaDB.
