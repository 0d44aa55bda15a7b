//! Calls. Each becomes a subquery of the callee's bodies, a recursive query, or a call of gt's function.

use std::collections::HashMap;

use gt_core::{
    CallKind, Expr, OutputValue, ParamId, PatternCall, Predicate, PredicateId, Query, Result, Rows,
    Rule, TypeId, VarId, quote,
};

use super::element::Element;
use super::layout::Body;
use super::{Builder, Options, Scope};
use crate::Role;
use crate::tree::{Item, Scalar, Select, Source};

/// For a query that has no other.
const SPARE_COLUMN: &str = "is_row";

/// What stands for one column.
#[derive(Clone)]
pub(super) enum Cell<'a> {
    /// With types that it is known to have.
    Element(Element<'a>, Vec<TypeId>),
    Value(Scalar<'a>),
}

/// One call, as its callee sees it.
pub(super) struct Request<'a> {
    pub id: PredicateId,
    pub predicate: &'a Predicate,
    pub parameters: Vec<Scalar<'a>>,
    /// By column.
    pub given: Vec<Option<Cell<'a>>>,
    /// The positions of the other columns that have arguments.
    pub wanted: Vec<usize>,
}

impl Request<'_> {
    /// What the names of a column's own columns start with.
    pub fn prefix(&self, at: usize) -> String {
        let columns = &self.predicate.columns;
        let is_plain =
            |name: &str| name.len() < 40 && name.bytes().all(|it| it.is_ascii_lowercase());
        let name = &columns[at].name.folded;
        let is_unique = columns.iter().filter(|it| it.name.folded == *name).count() == 1;
        if is_plain(name) && is_unique { name.clone() } else { format!("column{}", at + 1) }
    }
}

pub(super) fn or_spare(mut items: Vec<Item>) -> Vec<Item> {
    items.extend(
        items
            .is_empty()
            .then(|| Item { value: Scalar::Bool(true), name: Some(SPARE_COLUMN.to_owned()) }),
    );
    items
}

impl<'a> Builder<'a> {
    pub(super) fn join_call(&mut self, call: &'a PatternCall, is_narrow: bool) -> Result<()> {
        let mut request = self.request(call, is_narrow && call.kind != CallKind::Limited)?;
        let predicate = request.predicate;
        let source = match &predicate.rows {
            _ if self.options.callees.is_outline => None,
            Rows::Union(bodies) if predicate.cycle.is_empty() => {
                Some(self.union(&request, bodies)?)
            }
            Rows::Union(_) => self.recursion(&mut request)?,
            Rows::Shortest(_) => None,
        };
        let source = source.map_or_else(|| self.function(&request), Ok)?;
        let alias =
            self.aliases.make_up(call.caption.as_ref().map_or(&predicate.name.folded, |_| "link"));
        if request.wanted.is_empty() {
            let mut body = Body::default();
            body.join(source, &alias);
            let select = Select { is_fenced: self.is_planned(), ..body.into_joins(Vec::new()) };
            self.scope().body.filter_late(Scalar::Exists(Box::new(select)));
            return Ok(());
        }
        self.scope().body.join(source, &alias);
        for (at, variable) in
            request.wanted.iter().filter_map(|&at| Some((at, call.arguments[at]?)))
        {
            match self.read_cell(&request, at, &alias) {
                Cell::Element(element, types) => self.take_element(variable, element, types)?,
                Cell::Value(value) => self.take_value(variable, value),
            }
        }
        Ok(())
    }

    fn take_value(&mut self, variable: VarId, value: Scalar<'a>) {
        let scope = self.scope();
        if let Some(known) = scope.values.insert(variable, value.clone()) {
            scope.body.filter(Scalar::Alike(Box::new(value), Box::new(known)));
        }
    }

    fn request(&mut self, call: &'a PatternCall, gives_elements: bool) -> Result<Request<'a>> {
        let predicate = &*self.predicates[call.predicate];
        let declared = predicate.bodies().iter().take(1).flat_map(|body| &body.parameters);
        let mut parameters = Vec::new();
        for (written, parameter) in call.parameters.iter().zip(declared) {
            let mut value = self.expression(written)?;
            if !parameter.ty.is_inferred() {
                value = value.cast(&parameter.ty.to_sql(self.metamodel, &self.mapping.schema));
            }
            let is_costly = written.parts().has_query() || written.parts().is_volatile();
            parameters.push(if is_costly { self.once(value) } else { value });
        }
        let (mut given, mut wanted) = (Vec::new(), Vec::new());
        for (at, argument) in call.arguments.iter().enumerate() {
            let is_given = |&it: &VarId| {
                at < call.inputs || gives_elements && self.is_bound(it) && !self.rule[it].is_value()
            };
            given.push(argument.filter(is_given).map(|it| self.cell_of(it)).transpose()?);
            wanted.extend((argument.is_some() && given[at].is_none()).then_some(at));
        }
        Ok(Request { id: call.predicate, predicate, parameters, given, wanted })
    }

    /// A column that holds the value, so that it is calculated once however often it is read.
    fn once(&mut self, value: Scalar<'a>) -> Scalar<'a> {
        let (alias, name) = (self.aliases.make_up("argument"), "value");
        let row = Select {
            columns: vec![Item { value, name: Some(name.to_owned()) }],
            is_fenced: true,
            ..Select::default()
        };
        self.scope().body.join(Source::Lateral(Box::new(row)), &alias);
        Scalar::column(&alias, name)
    }

    pub(super) fn cell_of(&self, variable: VarId) -> Result<Cell<'a>> {
        if self.rule[variable].is_value() {
            return self.bound_value(variable).map(Cell::Value);
        }
        let mut element = self.element(variable)?.clone();
        element.is_given = true;
        Ok(Cell::Element(element, self.rule[variable].types.clone()))
    }

    /// A column of a source that selects it as [`Self::items`] does.
    pub(super) fn read_cell(&self, request: &Request, at: usize, alias: &str) -> Cell<'a> {
        let (types, prefix) = (&request.predicate.columns[at].types, request.prefix(at));
        match types.is_empty() {
            true => Cell::Value(Scalar::column(alias, &prefix)),
            false => Cell::Element(
                self.compiler().shape(types.iter().copied()).read(alias, &prefix),
                types.clone(),
            ),
        }
    }

    /// With `is_typed`, they have exactly the types and collations that any other body's have.
    pub(super) fn items(
        &self,
        request: &Request,
        at: usize,
        cell: Cell<'a>,
        is_typed: bool,
    ) -> Result<Vec<Item<'a>>> {
        let prefix = request.prefix(at);
        Ok(match cell {
            Cell::Element(element, _) => {
                let shape =
                    self.compiler().shape(request.predicate.columns[at].types.iter().copied());
                let typed = |(Item { value, name }, column): (Item<'a>, crate::mapping::Column)| {
                    let value = if is_typed { value.cast(&column.ty) } else { value };
                    let is_plain = is_typed && column.is_collatable();
                    Item {
                        value: if is_plain {
                            Scalar::DefaultCollation(Box::new(value))
                        } else {
                            value
                        },
                        name,
                    }
                };
                shape
                    .items(&element, &prefix)
                    .into_iter()
                    .zip(shape.columns(&prefix))
                    .map(typed)
                    .collect()
            }
            Cell::Value(value) if !is_typed => vec![Item { value, name: Some(prefix) }],
            Cell::Value(value) => {
                let ty = self.options.callees.type_of(request.id, at)?;
                let collation = ty.collation.iter().map(|it| format!(" COLLATE {it}")).collect();
                vec![Item {
                    value: Scalar::Qualified(Box::new(value.cast(&ty.name)), collation),
                    name: Some(prefix),
                }]
            }
        })
    }

    /// What the open body returns in these columns.
    pub(super) fn returned(
        &mut self,
        request: &Request,
        columns: &[usize],
        is_typed: bool,
    ) -> Result<Vec<Item<'a>>> {
        let mut items = Vec::new();
        for &at in columns {
            items.extend(match &self.rule.outputs[at].value {
                OutputValue::Element(variable) => {
                    self.items(request, at, self.cell_of(*variable)?, is_typed)?
                }
                OutputValue::Scalar(value) => {
                    let cell = Cell::Value(self.expression(value)?);
                    self.items(request, at, cell, is_typed || Expr::is_untyped(value))?
                }
            });
        }
        Ok(or_spare(items))
    }

    /// Compiles a query of a callee's body, apart from the caller's scopes. `first` is its first
    /// table, `given` are variables that are bound beforehand, and `columns` gives what it selects.
    pub(super) fn body(
        &mut self,
        request: &Request<'a>,
        (body, query): (&'a Rule, &'a Query),
        first: Option<(Source<'a>, &str)>,
        given: Vec<(VarId, Cell<'a>)>,
        columns: impl FnOnce(&mut Self) -> Result<Vec<Item<'a>>>,
    ) -> Result<Select<'a>> {
        let mut scope = Scope::new(query);
        first.into_iter().for_each(|(source, alias)| scope.body.join(source, alias));
        for (variable, cell) in given {
            match cell {
                Cell::Element(element, types) => scope.given.push((variable, element, types)),
                Cell::Value(value) => drop(scope.values.insert(variable, value)),
            }
        }
        let parameters =
            HashMap::from_iter((0..).map(ParamId).zip(request.parameters.iter().cloned()));
        let options = Options { first_only: false, needs_order: false, ..self.options };
        let outer = (
            std::mem::replace(&mut self.rule, body),
            std::mem::replace(&mut self.scopes, vec![scope]),
            std::mem::replace(&mut self.parameters, parameters),
            std::mem::replace(&mut self.options, options),
        );
        self.match_query(&[])?;
        self.scope().sort.clear();
        let select = columns(self).map(|columns| self.select(columns));
        (self.rule, self.scopes, self.parameters, self.options) = outer;
        select
    }

    /// The variables of the body that the given columns show.
    pub(super) fn given_variables(request: &Request<'a>, body: &Rule) -> Vec<(VarId, Cell<'a>)> {
        let given = request.given.iter().enumerate();
        given.filter_map(|(at, cell)| Some((body.output_variable(at)?, cell.clone()?))).collect()
    }

    fn union(&mut self, request: &Request<'a>, bodies: &'a [Rule]) -> Result<Source<'a>> {
        let mut selects = Vec::new();
        for body in bodies {
            let columns =
                |this: &mut Self| this.returned(request, &request.wanted, bodies.len() > 1);
            selects.push(self.body(
                request,
                (body, &body.query),
                None,
                Self::given_variables(request, body),
                columns,
            )?);
        }
        if request.wanted.is_empty() {
            return Ok(Source::LateralUnionAll(selects));
        }
        if let ([body], [select]) = (bodies, &mut selects[..]) {
            let has_argument =
                |&at: &usize| request.given[at].is_some() || request.wanted.contains(&at);
            let shown = Vec::from_iter(
                (0..request.given.len())
                    .filter(has_argument)
                    .filter_map(|at| body.output_variable(at)),
            );
            let mut variables = body.query.variables().chain(body.query.value_variables());
            select.is_distinct = variables.any(|it| !shown.contains(&it) && !body[it].is_hidden);
        }
        Ok(Source::LateralUnion(selects))
    }

    fn function(&mut self, request: &Request<'a>) -> Result<Source<'a>> {
        let (callees, predicate) = (self.options.callees, request.predicate);
        let role = |at: usize| match request.given[at] {
            Some(_) => Role::Given,
            None if request.wanted.contains(&at) => Role::Wanted,
            None => Role::Ignored,
        };
        let roles = (0..request.given.len()).map(|at| role(at).letter()).collect();
        let graph = Scalar::Text(callees.graph.clone()).cast("regclass");
        let mut arguments = request.parameters.clone();
        for (at, cell) in
            request.given.iter().enumerate().filter_map(|(at, cell)| Some((at, cell.clone()?)))
        {
            // Without a column for the family, the key of a stranger would pass for a member's.
            if let Cell::Element(element, _) = &cell {
                let families =
                    self.compiler().shape(predicate.columns[at].types.iter().copied()).families();
                self.scope().body.filter(element.is_among(&families));
            }
            let items = self.items(request, at, cell, !callees.is_outline)?;
            arguments.extend(items.into_iter().map(|item| item.value));
        }
        let mut definitions = Vec::new();
        for &at in &request.wanted {
            let (types, prefix) = (&predicate.columns[at].types, request.prefix(at));
            if types.is_empty() {
                let ty = callees.type_of(request.id, at)?;
                let collation: String =
                    ty.collation.iter().map(|it| format!(" COLLATE {it}")).collect();
                definitions.push(format!("{} {}{collation}", quote::identifier(&prefix), ty.name));
            } else {
                let columns = self.compiler().shape(types.iter().copied()).columns(&prefix);
                definitions.extend(
                    columns.iter().map(|it| format!("{} {}", quote::identifier(&it.name), it.ty)),
                );
            }
        }
        definitions.extend(definitions.is_empty().then(|| format!("{SPARE_COLUMN} boolean")));
        self.solved.push(request.id);
        // With exactly the declared types, no function of the same name can be a better fit.
        let [key, roles] = [predicate.key.clone(), roles].map(|it| Scalar::Text(it).cast("text"));
        Ok(Source::Function(
            callees.function.clone(),
            vec![graph, key, roles, Scalar::Record(arguments)],
            definitions,
        ))
    }
}
