//! Targets for the language.

use gt_lang::{Accept, Checked, check_query, check_rewrite, check_script};

use crate::fixtures::GRAPHS;
use crate::graph::{Graph, compile};
use crate::{Verdict, parts, unless_refused};

/// Sources in text or JSON, defined one after another in an empty graph and in each fixture.
pub fn source(data: &[u8]) -> Verdict {
    let Some(sources) = texts(data) else { return Verdict::Refused };
    let graphs = GRAPHS.with(Clone::clone).into_iter().chain([Graph::default()]);
    Verdict::of_any(graphs.map(|mut graph| sources.iter().all(|it| define(&mut graph, it))))
}

fn define(graph: &mut Graph, source: &str) -> bool {
    let Some(defined) = unless_refused(graph.define(source, Accept::Anything)) else {
        return false;
    };
    graph.assert_source_is_stable();
    compile(&graph.model, |id| graph.model[id].origin.is_some_and(|it| defined.contains(&it)));
    if let Some(&first) = defined.first() {
        unless_refused(graph.clone().remove(&graph.definitions[first].name.spelled));
    }
    true
}

/// An unnamed query, rewrite or script, and then perhaps its arguments as a JSON object.
pub fn body(data: &[u8]) -> Verdict {
    let Some(texts) = texts(data) else { return Verdict::Refused };
    let Ok(arguments) = serde_json::from_str(texts.get(1).unwrap_or(&"{}")) else {
        return Verdict::Refused;
    };
    let attempts = |Graph { model, .. }: &Graph| {
        let extended = [
            check_query(model, texts[0], &arguments).map(|it| it.0),
            check_rewrite(model, texts[0], &arguments).map(|it| it.0),
            check_script(model, texts[0], &arguments).map(|it| it.0),
        ];
        let compile_new = |new: Checked| compile(&new, |id| id.index() >= model.rules.len());
        extended.map(|result| unless_refused(result).map(compile_new).is_some())
    };
    GRAPHS.with(|graphs| Verdict::of_any(graphs.iter().flat_map(attempts)))
}

/// `None` unless PostgreSQL could pass each part as `text`.
fn texts(data: &[u8]) -> Option<Vec<&str>> {
    parts(data).map(|part| str::from_utf8(part).ok().filter(|it| !it.contains('\0'))).collect()
}
