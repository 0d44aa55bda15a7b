//! Dumps, restores, upgrades, and schemas that are renamed or dropped.
