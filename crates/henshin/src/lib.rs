//! Henshin's rules and units as gt source.
