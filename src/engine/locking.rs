//! Chooses between the graph's lock and row locks, for one application of a rule.
//!
//! `gt_locking` says what the rules allow. This adds what the tables and the caller's rights do.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use gt_core::{AttrId, Effect, Result, Rule, RuleId, TypeId};
use gt_locking::{Conflicts, LockPlan, Obstacle, Tables, Write};
use gt_sql::Purpose;
use rustc_hash::FxHashMap;

use crate::graph::catalog::CATALOG_TABLE;
use crate::graph::{self, Graph, Home};
use crate::pg::settings::{self, Locking};
use crate::pg::{self, Oid, Privilege, Subtransaction};
use crate::query::{Queries, Question};

type Verdict<T> = std::result::Result<T, Obstacle>;

/// Takes the graph's lock, or shares it and returns the row locks that the rule then needs.
pub fn open_to_apply(
    home: &Home,
    rule: impl FnOnce(&Graph) -> Result<RuleId>,
) -> Result<(Rc<Graph>, Option<Rc<LockPlan>>)> {
    if settings::locking() != Locking::Graph {
        // Two that kept the shared lock while they waited for the whole one would deadlock.
        let sharing = Subtransaction::begin();
        let graph = graph::open_to_share(home)?;
        let plan = lock_plan(&graph, rule(&graph)?)?.ok();
        sharing.end(plan.is_some());
        if plan.is_some() {
            return Ok((graph, plan));
        }
    }
    Ok((graph::open_to_write(home)?, None))
}

/// What holds for as long as the graph does, whoever calls.
#[derive(Default)]
struct Plans {
    shared: OnceCell<Shared>,
    rules: RefCell<FxHashMap<RuleId, Verdict<Rc<Planned>>>>,
}

/// What the plans of all rules are made from.
struct Shared {
    conflicts: Conflicts,
    sharing: FxHashMap<TypeId, Vec<TypeId>>,
    /// The types whose new edges are checked under the graph's lock.
    checked: Vec<TypeId>,
}

struct Planned {
    plan: Rc<LockPlan>,
    /// The types whose tables it reads or writes.
    tables: BTreeSet<TypeId>,
}

pub fn lock_plan(graph: &Graph, rule: RuleId) -> Result<Verdict<Rc<LockPlan>>> {
    let plans = graph.cache::<Plans>();
    let known = plans.rules.borrow().get(&rule).cloned();
    let planned = match known {
        Some(planned) => planned,
        None => {
            let planned = plan(graph, &plans, rule)?.map(Rc::new);
            plans.rules.borrow_mut().insert(rule, planned.clone());
            planned
        }
    };
    Ok(match planned {
        Ok(planned) => present_obstacle(graph, &planned)?.map_or(Ok(planned.plan.clone()), Err),
        Err(obstacle) => Err(obstacle),
    })
}

fn plan(graph: &Graph, plans: &Plans, id: RuleId) -> Result<Verdict<Planned>> {
    let rule = &graph.model[id];
    let Shared { conflicts, sharing, checked } = match plans.shared.get() {
        Some(known) => known,
        None => {
            let sharing = types_sharing_rows(graph)?;
            let tables = Catalog { sharing: &sharing, defaults: Vec::new(), unique: Vec::new() };
            let conflicts = Conflicts::among(&graph.model, &tables);
            let checked = gt_ddl::types_with_checks(graph.metamodel());
            plans.shared.get_or_init(|| Shared { conflicts, sharing, checked })
        }
    };
    let (defaults, unique) = (defaults(graph, rule, sharing)?, unique_columns(graph, rule)?);
    let catalog = Catalog { sharing, defaults, unique };
    let plan = match LockPlan::of(graph.metamodel(), rule, conflicts, &catalog) {
        Ok(plan) => Rc::new(plan),
        Err(obstacle) => return Ok(Err(obstacle)),
    };
    let new_types = Vec::from_iter(rule.action.parts().effects().filter_map(Effect::new_type));
    let is_made = |&&ty: &&TypeId| new_types.iter().any(|&it| graph.metamodel().is_subtype(it, ty));
    if let Some(&ty) = checked.iter().find(is_made) {
        return Ok(Err(Obstacle::CheckedTable(table_name(graph, ty))));
    }
    let tables = tables(graph, rule, &plan);
    let storage = &graph.storage;
    if let Some(&ty) = tables.iter().find(|&&ty| storage.is_view(ty) || storage.is_elsewhere(ty)) {
        return Ok(Err(Obstacle::NoRowsHere(table_name(graph, ty))));
    }
    if !pg::is_local_heap(graph.home.relation(CATALOG_TABLE)?) {
        return Ok(Err(Obstacle::NoRowsHere(CATALOG_TABLE.to_owned())));
    }
    let question = Question::binding(id, rule.query.variables(), Purpose::Rewrite, true);
    let rewrite = Queries::default().get(graph, &graph.model, question)?;
    let function = rewrite.mentions().function_that_may_read_tables();
    Ok(function.map_or(Ok(Planned { plan, tables }), |it| Err(Obstacle::UsersFunction(it))))
}

fn tables(graph: &Graph, rule: &Rule, plan: &LockPlan) -> BTreeSet<TypeId> {
    let metamodel = graph.metamodel();
    let matched = rule.variables.iter().flat_map(|it| &it.types);
    let types = matched.chain(&plan.locked_tables).chain(&plan.followed_edges).copied();
    let types = types.flat_map(|ty| metamodel.end_types(ty).chain([ty]));
    types.flat_map(|ty| with_relatives(graph, ty)).collect()
}

/// The types in whose tables an element of this type may have a row.
fn with_relatives(graph: &Graph, ty: TypeId) -> impl Iterator<Item = TypeId> {
    let metamodel = graph.metamodel();
    metamodel[ty].descendants.iter().flat_map(|&it| &metamodel[it].ancestors).copied()
}

/// What differs from caller to caller, or with the triggers on the tables.
fn present_obstacle(graph: &Graph, Planned { plan, tables }: &Planned) -> Result<Option<Obstacle>> {
    let (metamodel, storage) = (graph.metamodel(), &graph.storage);
    if let Some(&ty) = tables.iter().find(|&&ty| pg::is_row_security_active(storage.table(ty))) {
        return Ok(Some(Obstacle::RowSecurity(table_name(graph, ty))));
    }
    let lacks = |needed, ty| Ok(Some(Obstacle::Privilege { needed, table: table_name(graph, ty) }));
    for &ty in &plan.locked_tables {
        if !pg::has_privilege_on_some_column(storage.table(ty), Privilege::Update) {
            return lacks("UPDATE", ty);
        }
    }
    let followed = plan.followed_edges.iter().flat_map(|&ty| metamodel.end_types(ty).chain([ty]));
    for ty in followed.chain(plan.locked_tables.iter().copied()) {
        if !may_read_keys(graph, ty)? {
            return lacks("SELECT", ty);
        }
    }
    for write in &plan.writes {
        let (types, set) = match write {
            Write::Insert(ty, ..) => (metamodel[*ty].ancestors.clone(), None),
            Write::Delete(ty) => (with_relatives(graph, *ty).collect(), None),
            Write::Column(ty) => (vec![*ty], None),
            Write::Set(it) => (vec![metamodel[*it].owner], Some(std::slice::from_ref(it))),
        };
        for ty in types {
            if crate::watch::takes_graph_lock(graph, ty, set)? {
                return Ok(Some(Obstacle::WatchedTable(table_name(graph, ty))));
            }
        }
    }
    Ok(None)
}

fn may_read_keys(graph: &Graph, ty: TypeId) -> Result<bool> {
    let (table, stored) = (graph.storage.table(ty), &graph.storage.mapping[ty]);
    if pg::has_privilege(table, Privilege::Select) {
        return Ok(true);
    }
    stored.key.iter().chain(stored.end_columns()).try_fold(true, |may, column| {
        Ok(may && pg::has_column_privilege(table, &column.name, Privilege::Select)?)
    })
}

fn table_name(graph: &Graph, ty: TypeId) -> String {
    graph.storage.mapping[ty].table.name.clone()
}

struct Catalog<'a> {
    sharing: &'a FxHashMap<TypeId, Vec<TypeId>>,
    defaults: Vec<AttrId>,
    unique: Vec<AttrId>,
}

impl Tables for Catalog<'_> {
    fn sharing_rows(&self, ty: TypeId) -> Vec<TypeId> {
        self.sharing.get(&ty).cloned().unwrap_or_default()
    }

    fn has_default(&self, column: AttrId) -> bool {
        self.defaults.contains(&column)
    }

    fn can_be_referred_to(&self, column: AttrId) -> bool {
        self.unique.contains(&column)
    }
}

/// Types adopted from one table, or from a table and its partition. Views do not count, as a rule that
/// uses one runs alone.
fn types_sharing_rows(graph: &Graph) -> Result<FxHashMap<TypeId, Vec<TypeId>>> {
    let metamodel = graph.metamodel();
    let has_rows = |&ty: &TypeId| {
        let storage = &metamodel[ty].storage;
        let is_usable = metamodel.fault(ty).is_none() && !graph.storage.is_view(ty);
        storage.is_adopted() && !storage.is_column() && is_usable
    };
    let mut by_part = FxHashMap::<Oid, Vec<TypeId>>::default();
    for ty in metamodel.type_ids().filter(has_rows) {
        graph.parts(ty)?.into_iter().for_each(|part| by_part.entry(part).or_default().push(ty));
    }
    let mut sharing = FxHashMap::<TypeId, BTreeSet<TypeId>>::default();
    for types in by_part.values().filter(|it| it.len() > 1) {
        for &ty in types {
            sharing.entry(ty).or_default().extend(types.iter().filter(|&&it| it != ty));
        }
    }
    Ok(sharing.into_iter().map(|(ty, others)| (ty, others.into_iter().collect())).collect())
}

/// The columns with defaults, of the adopted tables that the rule inserts into.
fn defaults(
    graph: &Graph,
    rule: &Rule,
    sharing: &FxHashMap<TypeId, Vec<TypeId>>,
) -> Result<Vec<AttrId>> {
    let metamodel = graph.metamodel();
    let created = rule.action.parts().creations().map(|it| it.ty);
    let types = created.flat_map(|ty| sharing.get(&ty).into_iter().flatten().copied().chain([ty]));
    let mut defaults = Vec::new();
    for ty in types.filter(|&ty| metamodel[ty].storage.is_adopted()) {
        let facts = graph.facts(ty)?;
        let has_default = |&it: &AttrId| {
            let column =
                facts.columns.iter().find(|column| column.name == graph.storage.column(it).name);
            column.is_some_and(|it| it.default.is_some() || it.identity_sequence.is_some())
        };
        defaults.extend(metamodel.own_attributes(ty).filter(has_default));
    }
    Ok(defaults)
}

/// Those of the columns that the rule sets which are in a plain unique index.
fn unique_columns(graph: &Graph, rule: &Rule) -> Result<Vec<AttrId>> {
    let mut unique = Vec::new();
    for attribute in rule.action.parts().assignments().map(|it| it.attribute) {
        let facts = graph.facts(graph.metamodel()[attribute].owner)?;
        let indexes = facts.unique_indexes.iter().filter(|it| it.is_plain);
        let mut columns = indexes.flat_map(|it| it.columns.iter().flatten());
        let name = &graph.storage.column(attribute).name;
        unique.extend(columns.any(|it| it == name).then_some(attribute));
    }
    Ok(unique)
}
