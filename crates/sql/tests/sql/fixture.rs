//! Models from source text, over tables like gt's own.

use gt_core::{Metamodel, Rule, RuleId, TypeId, VarId};
use gt_lang::{Accept, Checked};
use gt_sql::mapping::{Column, EndMapping, Mapping, Relation, TypeMapping};
use std::sync::LazyLock;

use gt_sql::{Callees, Compiler, MatchQuery, Order, Purpose, Request};
use gt_survey::Survey;

pub const MUTEX: &str = "
    node Process
    node Resource
    edge next: Process -> Process
    edge request: Process -> Resource
    edge token: Resource -> Process
    edge held_by: Resource -> Process
    edge release: Resource -> Process";

pub const SCHOOL: &str = "
    enum Level { LOW, HIGH }
    abstract node Person { name text, email text unique }
    node Member { fee int }
    node Student extends Person, Member { semester int, level Level }
    node Professor extends Person, Member { chair text }
    node Guest extends Person
    node Tutor extends Student
    node Course { title text }
    edge takes: Student -> Course { grade int }
    edge knows: Person -> Person
    edge pays: Member -> Course";

/// A metamodel and one rule or pattern.
pub struct Fixture {
    model: Checked,
    pub mapping: Mapping,
}

impl Fixture {
    pub fn new(metamodel: &str, rule: &str) -> Self {
        let revision = gt_lang::revise(
            &[],
            &format!("{metamodel}\n{rule}"),
            Accept::Anything,
            &gt_lang::catalog::NoTables,
        );
        let model = revision.unwrap_or_else(|error| panic!("{error}")).model;
        Self { mapping: own_tables(&model.metamodel), model }
    }

    pub fn rule(&self) -> &Rule {
        &self.model.rules[0]
    }

    pub fn variable(&self, name: &str) -> VarId {
        let mut names = self.rule().variables.iter().map(|variable| variable.name.as_ref());
        VarId(names.position(|own| own.is_some_and(|own| own.folded == name)).unwrap() as u32)
    }

    pub fn family(&self, name: &str) -> TypeId {
        self.model.metamodel.types.iter().find(|ty| ty.name.folded == name).unwrap().family
    }

    pub fn table(&mut self, name: &str) -> &mut TypeMapping {
        let position = self.model.metamodel.types.iter().position(|ty| ty.name.folded == name);
        &mut self.mapping.types[position.unwrap()]
    }

    pub fn compiler(&self) -> Compiler<'_> {
        Compiler { metamodel: &self.model.metamodel, mapping: &self.mapping }
    }

    pub fn query(&self, request: &Request) -> MatchQuery {
        self.compiler().query(self.rule(), request).unwrap()
    }

    /// The query that shows all matches.
    pub fn shown(&self) -> String {
        self.query(&show()).text
    }

    pub fn survey(&self) -> Survey<'_> {
        Survey { metamodel: &self.model.metamodel, mapping: &self.mapping }
    }

    /// Each view's name and query.
    pub fn view_queries(&self) -> Vec<(String, String)> {
        let views = self.model.views(RuleId(0)).into_iter();
        views
            .map(|(name, pattern)| (name, self.compiler().view(&pattern, &NO_CALLEES).unwrap()))
            .collect()
    }

    pub fn views(&self) -> String {
        let texts =
            self.view_queries().into_iter().map(|(name, query)| format!("-- {name}\n{query};"));
        texts.collect::<Vec<_>>().join("\n\n")
    }
}

static NO_CALLEES: LazyLock<Callees> = LazyLock::new(Callees::default);

pub fn show() -> Request<'static> {
    Request {
        bound: Vec::new(),
        purpose: Purpose::Show,
        first_only: false,
        order: Order::Postgres,
        callees: &NO_CALLEES,
    }
}

/// What one step of a program asks for.
pub fn step() -> Request<'static> {
    let order = Order::Planned(&gt_plan::Uniform);
    Request {
        bound: Vec::new(),
        purpose: Purpose::Rewrite,
        first_only: true,
        order,
        callees: &NO_CALLEES,
    }
}

pub fn columns(names_and_types: &[(&str, &str)]) -> Vec<Column> {
    let column = |&(name, ty): &(&str, &str)| Column { name: name.into(), ty: ty.into() };
    names_and_types.iter().map(column).collect()
}

fn own_tables(metamodel: &Metamodel) -> Mapping {
    let end = |name| EndMapping {
        columns: columns(&[(name, "bigint")]),
        referenced: Vec::new(),
        is_enforced: true,
    };
    let types = metamodel.types.iter().map(|ty| {
        let suffix = if ty.supertypes.is_empty() { "" } else { "_own" };
        TypeMapping {
            table: Relation { schema: "g".into(), name: format!("{}{suffix}", ty.table) },
            key: columns(&[("id", "bigint")]),
            ends: ty.edge.as_ref().map(|_| ["src", "trg"].map(end)),
            may_hide_rows: false,
            gets_statistics: true,
            filter: None,
            is_column: false,
        }
    });
    let attributes = metamodel.attributes.iter().map(|attribute| Column {
        name: attribute.column.clone(),
        ty: attribute.ty.to_sql(metamodel, "g"),
    });
    Mapping { schema: "g".into(), types: types.collect(), attributes: attributes.collect() }
}
