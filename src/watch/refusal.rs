//! What cannot be watched: whatever can change without a trigger firing.

use gt_core::{Error, Expr, Result, Rule, SqlState};

use crate::graph::{Author, Graph, catalog};
use crate::pg::{Mentions, Oid};

/// These are `STABLE` only because they print values of any type.
const PRINTERS: &[&str] = &[
    "anytextcat",
    "array_to_json",
    "array_to_string",
    "concat",
    "concat_ws",
    "format",
    "json_build_array",
    "json_build_object",
    "jsonb_build_array",
    "jsonb_build_object",
    "textanycat",
    "to_json",
    "to_jsonb",
];

pub fn refuse(rule: &Rule, reason: String) -> Error {
    Error::new(
        SqlState::FEATURE_NOT_SUPPORTED,
        format!("\"{}\" cannot be watched: {reason}", rule.name),
    )
}

pub fn require_view(rule: &Rule) -> Result<()> {
    if rule.needs_arguments() {
        return Err(refuse(rule, "its matches depend on a parameter without a default".to_owned()));
    }
    Ok(())
}

pub fn require_only_tables(
    graph: &Graph,
    rule: &Rule,
    tables: &[Oid],
    mentions: &Mentions,
) -> Result<()> {
    let storage = &graph.storage;
    for ty in graph.metamodel().type_ids().filter(|&ty| tables.contains(&storage.table(ty))) {
        if storage.is_view(ty) || storage.is_elsewhere(ty) {
            let kind = match (storage.is_view(ty), storage.is_foreign(ty)) {
                (true, _) => "view",
                (_, true) => "foreign table",
                _ => "distributed table",
            };
            let name = &storage.mapping[ty].table.name;
            return Err(refuse(
                rule,
                format!("it reads {kind} \"{name}\", whose changes fire no trigger"),
            ));
        }
    }
    let is_printer =
        |(name, is_built_in): &(String, bool)| *is_built_in && PRINTERS.contains(&name.as_str());
    if let Some((name, _)) = mentions.changeable_functions().find(|it| !is_printer(it)) {
        return Err(refuse(rule, format!("it calls function {name}, which is not IMMUTABLE"))
            .with_detail("Its result can change with the clock, a setting or another table, while the graph does not.")
            .with_hint("Return the attribute, and apply the function where you read the table."));
    }
    let read = graph.metamodel().type_ids().filter(|&ty| tables.contains(&storage.table(ty)));
    let filters =
        read.filter_map(|ty| Some((Author::Type(ty), storage.mapping[ty].filter.as_ref()?)));
    let defaults = rule.match_parts().parameters().filter_map(|id| rule[id].default.as_ref());
    // Whoever wrote 'today' meant the clock, even where the literal has been fixed.
    let names_moment = |author: Author, expression: &Expr| {
        matches!(expression, Expr::String(text)
            if catalog::names_moment(text) || graph.watch_list.moments.contains(&(author, text.clone())))
    };
    let own = Author::Other(rule.origin.unwrap_or(usize::MAX));
    let authors = || rule.imports.iter().map(|&it| Author::Other(it)).chain([own]);
    let mut expressions = rule.with_callees().flat_map(|it| it.match_parts().expressions());
    let has_moment = expressions.any(|it| authors().any(|author| names_moment(author, it)))
        || (filters.chain(defaults.map(|it| (own, it))))
            .any(|(author, it)| it.parts().expressions().any(|it| names_moment(author, it)));
    if mentions.has_session_value || (has_moment && mentions.has_time_type()) {
        return Err(refuse(rule, "it reads the clock or the session".to_owned())
            .with_hint("Return the attribute, and compare it where you read the table."));
    }
    Ok(())
}
