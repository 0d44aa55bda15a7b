//! A rule's match query as text to be run without gt: in a view, or by another program.

use gt_core::{Query, Result, Rule, VarId};
use typed_arena::Arena;

use crate::compile::{Builder, Options};
use crate::mapping::{Column, Relation};
use crate::tree::Select;

use crate::{Callees, Compiler, Dialect, Input, Order, fresh};

impl<'a> Compiler<'a> {
    /// The query for a rule's view. It reads tables only, so that a user may drop any other view.
    pub fn view(self, rule: &Rule, callees: &Callees) -> Result<String> {
        let arena = Arena::new();
        let (mut select, mut builder) = self.shown(rule, true, callees, &arena)?;
        fresh::temper(&mut select, self.mapping, &mut |base| builder.make_up_alias(base));
        Ok(self.print(&select))
    }

    fn shown(
        self,
        rule: &'a Rule,
        has_lateral: bool,
        callees: &'a Callees,
        arena: &'a Arena<Query>,
    ) -> Result<(Select<'a>, Builder<'a>)> {
        let uses_defaults = !rule.needs_arguments();
        let options = Options {
            order: Order::Postgres,
            first_only: false,
            uses_defaults,
            has_lateral,
            needs_order: true,
            is_looped: false,
            callees,
        };
        let mut builder = Builder::new(self, rule, &rule.required, options, arena)?;
        let columns = rule.outputs.iter().map(|output| builder.output(output));
        let columns = columns.collect::<Result<_>>()?;
        Ok((
            Select {
                is_distinct: rule.is_distinct && rule.query.order().is_none(),
                ..builder.select(columns)
            },
            builder,
        ))
    }

    /// What the rule's view shows, for PostgreSQL where there is no dialect. If the rule has no
    /// view, its parameters are placeholders, which comments above the query list.
    pub fn standalone(
        self,
        rule: &Rule,
        dialect: Option<Dialect>,
        callees: &Callees,
    ) -> Result<String> {
        let arena = Arena::new();
        let (select, builder) = self.shown(rule, dialect.is_none(), callees, &arena)?;
        let (mut text, mut types) = (String::new(), Vec::new());
        for ((input, ty), number) in builder.into_inputs().into_iter().zip(1..) {
            let meaning = self.describe(rule, input).replace(char::is_control, " ");
            text += &format!("-- parameter {number}: {meaning}\n");
            types.push(ty.unwrap_or_default());
        }
        Ok(text
            + &match dialect {
                Some(dialect) => self.print_in(dialect, &select, &types)?,
                None => self.print(&select),
            })
    }

    fn describe(self, rule: &Rule, input: Input) -> String {
        let name = |variable: VarId| rule[variable].name.as_ref().map_or("", |it| &it.spelled);
        let families = |variable: VarId| {
            let mut all =
                Vec::from_iter(rule[variable].types.iter().map(|&ty| self.metamodel[ty].family));
            all.sort_unstable();
            all.dedup();
            all
        };
        match input {
            Input::Parameter(id) => rule[id].name.to_string(),
            Input::Value(variable) => name(variable).to_owned(),
            Input::Key(variable, family, at) => {
                let key = format!("{}.{}", name(variable), self.mapping[family].key[at].name);
                match families(variable).len() {
                    1 => key,
                    _ => format!(
                        "{key} if it is of the family of {}, else NULL",
                        self.metamodel[family].name
                    ),
                }
            }
            Input::Family(variable) | Input::Resume(variable) => {
                let choices = families(variable)
                    .into_iter()
                    .map(|it| format!("{} for {}", it.0, self.metamodel[it].name));
                format!("the family of {}: {}", name(variable), Vec::from_iter(choices).join(", "))
            }
        }
    }

    /// The columns of a table that hold keys, ends and attributes.
    pub fn columns_of(self, table: &Relation) -> Vec<&'a Column> {
        let (metamodel, mapping) = (self.metamodel, self.mapping);
        let mut columns: Vec<&Column> = Vec::new();
        for ty in metamodel.type_ids().filter(|&ty| mapping[ty].table == *table) {
            let attributes = metamodel.own_attributes(ty).map(|id| &mapping[id]);
            let ends = mapping[ty].ends.iter().flatten().flat_map(|end| &end.columns);
            for column in attributes.chain(&mapping[ty].key).chain(ends) {
                if columns.iter().all(|known| known.name != column.name) {
                    columns.push(column);
                }
            }
        }
        columns
    }
}
