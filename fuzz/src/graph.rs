//! A graph without a server: its definitions, and all that the extension derives from them.

use gt_core::{PredicateId, Result, RuleId, RuleKind};
use gt_lang::{Accept, Checked, Definition, Outcome, Revision};
use gt_sql::{Callees, Compiler, Order, Purpose, Request, ValueType};

use crate::fixtures::TABLES;
use crate::unless_refused;

const SCHEMA: &str = "g";

#[derive(Clone, Default)]
pub struct Graph {
    pub definitions: Vec<Definition>,
    pub model: Checked,
}

impl Graph {
    /// As `gt_define`. Returns the positions of the source's definitions.
    pub fn define(&mut self, source: &str, accept: Accept) -> Result<Vec<usize>> {
        let Revision { definitions, model, submitted, .. } =
            revise(&self.definitions, source, accept)?;
        self.change_to(Self { definitions, model }, false)?;
        Ok(submitted.iter().map(|it| it.index).collect())
    }

    /// As `gt_drop`, with cascade.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let rest = TABLES.with(|tables| gt_lang::remove(&self.definitions, name, true, tables))?;
        self.change_to(Self { definitions: rest.definitions, model: rest.model }, true)
    }

    fn change_to(&mut self, new: Self, may_lose_data: bool) -> Result<()> {
        gt_ddl::migrate(&self.model.metamodel, &new.model.metamodel, SCHEMA, may_lose_data)?;
        new.assert_reopens();
        *self = new;
        Ok(())
    }

    /// Another connection has only the stored sources, and must find the same graph in them.
    fn assert_reopens(&self) {
        let reread = |stored: &Definition| {
            assert!(!stored.source.contains('\0'), "PostgreSQL cannot store {stored:?}");
            Definition::from_source(&stored.source).expect("a stored source parses")
        };
        let definitions: Vec<_> = self.definitions.iter().map(reread).collect();
        assert_eq!(definitions, self.definitions);

        let model = TABLES.with(|tables| gt_lang::check_stored(&definitions, tables));
        let model = model.expect("stored sources check");
        assert_eq!(model.broken, []);
        assert_eq!(model.rules, self.model.rules);
        let tables = |model: &Checked| gt_ddl::mapping(&model.metamodel, SCHEMA);
        assert_eq!(tables(&model), tables(&self.model));
    }

    /// Its sources, joined as for a copy of the graph, change nothing when they are defined again.
    pub fn assert_source_is_stable(&self) {
        if self.definitions.is_empty() {
            return;
        }
        let sources: Vec<_> = self.definitions.iter().map(|it| it.source.as_str()).collect();
        let again = revise(&self.definitions, &sources.join("\n\n"), Accept::Anything);
        let again = again.expect("the joined sources check");
        assert_eq!(again.definitions, self.definitions);
        assert!(again.submitted.iter().all(|it| it.outcome == Outcome::Unchanged));
    }
}

fn revise(stored: &[Definition], source: &str, accept: Accept) -> Result<Revision> {
    TABLES.with(|tables| gt_lang::revise(stored, source, accept, tables))
}

/// Compiles the views of each wanted rule, and its queries in both orders.
pub fn compile(model: &Checked, is_wanted: impl Fn(RuleId) -> bool) {
    let mapping = gt_ddl::mapping(&model.metamodel, SCHEMA);
    let compiler = Compiler { metamodel: &model.metamodel, mapping: &mapping };
    // The text of a query depends on its callees' types only by their names.
    let columns = (0..)
        .map(PredicateId)
        .zip(&model.predicates.all)
        .flat_map(|(id, it)| (0..it.columns.len()).map(move |at| (id, at)));
    let text = ValueType { name: "text".to_owned(), collation: None };
    let callees =
        &Callees { types: columns.map(|it| (it, text.clone())).collect(), ..Callees::default() };
    let planned = Order::Planned(&gt_plan::Uniform);
    for id in (0..model.rules.len() as u32).map(RuleId).filter(|&id| is_wanted(id)) {
        let rule = &*model[id];
        if rule.origin.is_some() {
            for (_, view) in model.views(id) {
                unless_refused(compiler.view(&view, callees));
            }
        }
        let step = if rule.kind == RuleKind::Rule { Purpose::Rewrite } else { Purpose::Match };
        for (purpose, order, first_only) in [
            (Purpose::Show, Order::Postgres, false),
            (Purpose::Check, Order::Postgres, false),
            (step, planned, true),
        ] {
            let request =
                Request { bound: rule.required.clone(), purpose, first_only, order, callees };
            unless_refused(compiler.query(rule, &request));
        }
    }
}
