//! Pictures of rules, metamodels and graphs.
