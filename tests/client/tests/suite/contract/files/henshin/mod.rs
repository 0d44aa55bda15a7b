//! Henshin's modules.
