//! The places where rules, patterns and programs name a renamed column.

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{Name, Result, TypeId, quote};

use super::catalogs::Lenient;
use super::text::{Text, spelling};
use super::{Rename, TableName};
use crate::catalog::Catalog;
use crate::check::usages::{Usage, Used};
use crate::check::usages_in;
use crate::syntax::ast::{Body, Output};
use crate::{DeclaredTypes, Definition};

pub fn follow(
    rename: &Rename,
    [old, new]: [&str; 2],
    definitions: &[Definition],
    catalog: &dyn Catalog,
    texts: &mut [Text],
) -> Result<()> {
    let (model, usages) = usages_in(definitions, catalog)?;
    let broken = BTreeSet::from_iter(model.excused.iter().map(|(position, _)| *position));
    let mut passes = vec![(model, usages, false)];
    if !broken.is_empty() {
        let names = broken.iter().flat_map(|&position| texts[position].names());
        let lenient = Lenient { real: catalog, columns: names.map(|it| it.folded).collect() };
        let (model, usages) = usages_in(definitions, &lenient)?;
        passes.push((model, usages, true));
    }
    for (model, mut usages, is_for_broken) in passes {
        let column = Column { rename, old, new, metamodel: &model.metamodel, catalog };
        usages.retain(|it| broken.contains(&it.origin) == is_for_broken);
        usages.sort_by_key(|it| (it.origin, it.at));
        for of_one in usages.chunk_by(|a, b| a.origin == b.origin) {
            gt_core::checkpoint();
            let position = of_one[0].origin;
            column.follow_in(&definitions[position], of_one, &mut texts[position])?;
        }
    }
    Ok(())
}

struct Column<'a> {
    rename: &'a Rename,
    old: &'a str,
    new: &'a str,
    metamodel: &'a DeclaredTypes,
    /// The metamodel may have columns that do not exist, and this has not.
    catalog: &'a dyn Catalog,
}

/// What has become of a place.
#[derive(Clone, Copy, PartialEq)]
enum Edit {
    /// It has the new name.
    Renamed,
    /// Another expression stands there.
    Rewritten,
}

impl Column<'_> {
    fn follow_in(&self, definition: &Definition, all: &[Usage], text: &mut Text) -> Result<()> {
        let mut edits = BTreeMap::new();
        for here in all.chunk_by(|a, b| a.at == b.at) {
            edits.extend(self.follow_at(here, text).map(|edit| (here[0].at, edit)));
        }
        match &definition.declaration()?.body {
            Body::Rule(rule) => {
                for output in rule.branches().flat_map(|branch| &branch.outputs) {
                    self.keep_name(output, true, &mut edits, text);
                }
            }
            Body::Program(program) => {
                program.results.iter().for_each(|it| self.keep_name(it, false, &mut edits, text));
            }
            Body::Enum(_) | Body::Type(_) | Body::Derived(_) | Body::Constraint(_) => {}
        }
        // What is left is not among those columns. An aggregate's only column has no `as`.
        for usage in all {
            if matches!(usage.what, Used::ColumnOf(at) if edits.contains_key(&at)) {
                text.replace_token(usage.at, "1".to_owned());
            }
        }
        Ok(())
    }

    fn table(&self, ty: TypeId) -> Option<TableName> {
        let table =
            self.metamodel.adopted_table(ty).filter(|_| !self.metamodel[ty].storage.is_column())?;
        Some(TableName { schema: table.schema.clone(), name: table.name.clone() })
    }

    fn is_renamed_in(&self, ty: TypeId) -> bool {
        self.table(ty).is_some_and(|table| self.rename.concerns(&table))
    }

    fn keeps_old_name(&self, ty: TypeId) -> bool {
        let Some(TableName { schema, name }) = self.table(ty) else { return true };
        let table = self.catalog.table(Some(&schema), &name).ok().flatten();
        table.is_some_and(|table| table.columns.iter().any(|it| it.name == self.old))
    }

    /// `here` has all the usages at one place.
    fn follow_at(&self, here: &[Usage], text: &mut Text) -> Option<Edit> {
        let types = BTreeSet::from_iter(here.iter().flat_map(|it| &it.types).copied());
        let (renamed, mut others): (Vec<_>, Vec<_>) =
            types.into_iter().partition(|&ty| self.is_renamed_in(ty));
        let first = *renamed.first()?;
        let token = text.token_at(here[0].at);
        let has = |what: Used| here.iter().any(|it| it.what == what);
        if has(Used::Properties) {
            return self.keep_property(token, &renamed, others.is_empty(), text);
        }
        let name = text.name(token).filter(|it| has(Used::Attribute(it.clone())))?;
        let owner = text.owner_of(token).filter(|_| has(Used::Value));
        let is_key =
            matches!(self.metamodel.key(first), &[key] if self.metamodel[key].column == self.old);
        if name.folded == "id" && self.new == "id" && others.is_empty() && !is_key {
            // `x.id` has meant the key, since there was no such column.
            let owner = owner?;
            text.replace(owner.start..text.span(token).end, format!("id({})", &text.source[owner]));
            return None;
        }
        if name.folded != self.old {
            return None;
        }
        others.retain(|&ty| self.keeps_old_name(ty));
        if others.is_empty() {
            text.replace(text.span(token), quote::identifier(self.new));
            return Some(Edit::Renamed);
        }
        // The variable has several types, whose columns now differ in name.
        let (owner, [renamed, others]) = (owner?, [renamed, others].map(|it| self.names(&it)));
        if renamed.iter().any(|it| others.contains(it)) {
            return None;
        }
        let variable = &text.source[owner.clone()];
        let read = |types: Vec<String>, column: &str| {
            let column = quote::identifier(column);
            Vec::from_iter(types.iter().map(|ty| format!("({variable} as {ty}).{column}")))
        };
        let values = [read(renamed, self.new), read(others, self.old)].concat().join(", ");
        text.replace(owner.start..text.span(token).end, format!("coalesce({values})"));
        Some(Edit::Rewritten)
    }

    fn names(&self, types: &[TypeId]) -> Vec<String> {
        BTreeSet::from_iter(types.iter().map(|&ty| spelling(&self.metamodel[ty].name)))
            .into_iter()
            .collect()
    }

    /// `properties(x)` keeps its keys, as it does in the view and in a watch's rows.
    fn keep_property(
        &self,
        token: usize,
        renamed: &[TypeId],
        is_certain: bool,
        text: &mut Text,
    ) -> Option<Edit> {
        let [whole, argument] = text.call_at(token)?;
        let (call, variable) = (&text.source[whole.clone()], &text.source[argument]);
        let ([old, new], column) =
            ([self.old, self.new].map(quote::literal), quote::identifier(self.new));
        let with_old_key = |element: &str| {
            format!("{call} - {new}::text || jsonb_build_object({old}, {element}.{column})")
        };
        let arm = |ty: &String| {
            format!(
                "when {variable} is {ty} then {} ",
                with_old_key(&format!("({variable} as {ty})"))
            )
        };
        let value = match is_certain {
            true => format!("({})", with_old_key(variable)),
            false => {
                format!(
                    "(case {}else {call} end)",
                    String::from_iter(self.names(renamed).iter().map(arm))
                )
            }
        };
        text.replace(whole, value);
        Some(Edit::Rewritten)
    }

    /// Names a returned value as it was named, and takes its place out of `edits`. A pattern's column
    /// is spelled as the attribute is declared, and a program's result as it is written.
    fn keep_name(
        &self,
        output: &Output,
        is_as_declared: bool,
        edits: &mut BTreeMap<usize, Edit>,
        text: &mut Text,
    ) {
        let Some(at) = output.value.place_of_name() else { return };
        let Some((edit, written)) = edits.remove(&at).zip(text.name(text.token_at(at))) else {
            return;
        };
        let Some(given) = &output.name else {
            let name = if is_as_declared { Name::quoted(&written.folded) } else { written };
            return text.replace(output.end..output.end, format!(" as {}", spelling(&name)));
        };
        // So renaming a column back leaves the source as it was.
        let is_needless = edit == Edit::Renamed && given.name == Name::quoted(self.new);
        if is_needless && text.source[output.end..given.at].trim().eq_ignore_ascii_case("as") {
            text.replace(output.end..text.span(text.token_at(given.at)).end, String::new());
        }
    }
}
