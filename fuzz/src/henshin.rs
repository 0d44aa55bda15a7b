//! The target for Henshin's modules.

use std::rc::Rc;

use gt_core::{Error, Name, Result, SqlState};
use gt_emf::ecore;
use gt_formats::Text;
use gt_lang::{Accept, DeclaredTypes, Kind};

use crate::graph::{Graph, compile};
use crate::{Verdict, parts, unless_refused};

const METAMODEL: &str = include_str!("../../crates/henshin/tests/modules/library.ecore");

/// All that a translation may call.
const FUNCTIONS: &str = "abs btrim ceil coalesce cos exp floor greatest least left length ln lower \
    power random right sin sqrt starts_with strpos substr trunc upper";

thread_local! {
    static LIBRARY: Graph = {
        let mut graph = Graph::default();
        let source = ecore::read(&Text::new(METAMODEL), &mut drop).expect("the metamodel reads");
        graph.define(&source, Accept::Types).expect("the metamodel checks");
        graph
    };
}

/// Up to four modules, imported in one call into a graph that has a library's types.
pub fn henshin_import(data: &[u8]) -> Verdict {
    let mut target = Target { graph: LIBRARY.with(Graph::clone), has_defined: false };
    let files = unless_refused(parts(data).map(Text::decode).collect::<Result<Vec<_>>>());
    if let Some(files) = files {
        unless_refused(gt_henshin::import(&Vec::from_iter(&files), &mut target));
    }
    if target.has_defined {
        target.graph.assert_source_is_stable();
        compile(&target.graph.model, |_| true);
    }
    Verdict::of_any([target.has_defined])
}

struct Target {
    graph: Graph,
    has_defined: bool,
}

impl gt_henshin::Graph for Target {
    fn metamodel(&self) -> Rc<DeclaredTypes> {
        self.graph.model.metamodel.clone()
    }

    fn kind_of(&self, _: &Name) -> Option<Kind> {
        None
    }

    fn has_relation(&self, relation: &str, _: &Name) -> bool {
        self.graph.model.metamodel.types.iter().any(|it| it.table == relation)
    }

    fn define(&mut self, source: &str, accept: Accept) -> Result<()> {
        self.graph.define(source, accept).inspect_err(|error| {
            let is_fault = [SqlState::SYNTAX_ERROR, SqlState::INTERNAL_ERROR].contains(&error.code);
            assert!(!is_fault, "{error}\n{source}");
        })?;
        self.has_defined = true;
        for expr in self.graph.model.rules.iter().flat_map(|it| it.parts().expressions()) {
            if let gt_core::Expr::Call(function, _) = expr {
                assert!(FUNCTIONS.split(' ').any(|it| it == function), "{function}\n{source}");
            }
        }
        Ok(())
    }

    fn warn(&mut self, _: Error) {}

    fn notice(&mut self, _: String) {}

    fn check_memory(&self) -> Result<()> {
        Ok(())
    }
}
