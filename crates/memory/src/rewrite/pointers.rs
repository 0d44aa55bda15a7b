//! Writes edges into the columns that hold them, and gives new rows their keys.

use gt_core::{End, Result, SqlState, Storage, TypeId};
use gt_run::violations::{second_edge, table_name, violation};
use gt_run::{Key, Value};

use super::Rewriter;
use crate::Host;
use crate::adoption::Mirror;
use crate::constraints::are_equal;
use crate::graph::{Handle, NONE};

/// Why an edge's columns are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Creation,
    /// The element at its end is merged into another.
    Move,
}

impl Rewriter {
    /// Creates an element from `self.row`. Its key is pending until [`Self::complete_new`].
    #[inline(never)]
    pub(super) fn create_keyless(&mut self, ty: TypeId, ends: [Handle; 2]) -> Result<Handle> {
        if self.graph.metamodel()[ty].storage.is_column() {
            if self.graph.first_edge(ends[0], ty, End::Source) != NONE {
                return Err(second_edge(self.graph.metamodel(), ty));
            }
            self.graph.overwrite_column(ends[0], ty);
        }
        let element = self.graph.create(ty, None, ends, &mut self.row)?;
        self.keyless.push(element);
        Ok(element)
    }

    /// To be called once all the elements that a rewrite creates are there.
    pub(super) fn complete_new(&mut self, host: &mut dyn Host) -> Result<()> {
        let new = std::mem::take(&mut self.keyless);
        let mut waiting: Vec<_> =
            new.iter().copied().filter(|&it| self.graph.ends(it).is_some()).collect();
        // What an edge refers to may itself come from an edge.
        loop {
            let before = waiting.len();
            for edge in std::mem::take(&mut waiting) {
                self.counter.tick(host)?;
                if self.can_point(edge, host)? {
                    self.point(edge, Cause::Creation, host)?;
                } else {
                    waiting.push(edge);
                }
            }
            if waiting.len() == before {
                break;
            }
            waiting.reverse();
        }
        for &edge in &waiting {
            self.point(edge, Cause::Creation, host)?;
        }
        // A source is created before its edges, and so has its key by the time that they need it.
        for element in new {
            self.counter.tick(host)?;
            self.derive_key(element, host)?;
        }
        // There is no edge where a column is NULL.
        waiting.into_iter().for_each(|edge| self.delete(edge));
        Ok(())
    }

    fn can_point(&mut self, edge: Handle, host: &mut dyn Host) -> Result<bool> {
        for Mirror { pointer, .. } in &self.adoption.clone()[self.graph.type_of(edge)].mirrors {
            let target = self.graph.end(edge, pointer.end);
            if pointer.referenced.iter().any(|&id| self.graph.value(target, id).is_null()) {
                self.regenerate(target, host)?;
            }
            if pointer.referenced.iter().any(|&id| self.graph.value(target, id).is_null()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Follows an edge to the survivor of a merge.
    pub(super) fn repoint(&mut self, edge: Handle, host: &mut dyn Host) -> Result<()> {
        self.point(edge, Cause::Move, host)?;
        let (graph, ty) = (&self.graph, self.graph.type_of(edge));
        let key = graph.metamodel().key(ty);
        let mut columns = self.adoption[ty].mirrors.iter().flat_map(|it| &it.pointer.columns);
        if columns.any(|id| key.contains(id)) {
            self.derive_key(edge, host)?;
        }
        if !self.can_point(edge, host)? {
            self.delete(edge);
        }
        Ok(())
    }

    /// A new edge must agree with the values that a new row was given, and with an old row's key.
    fn point(&mut self, edge: Handle, cause: Cause, host: &mut dyn Host) -> Result<()> {
        let (adoption, ty) = (self.adoption.clone(), self.graph.type_of(edge));
        for Mirror { pointer, conversions } in &adoption[ty].mirrors {
            let row =
                if pointer.is_column_edge() { self.graph.end(edge, End::Source) } else { edge };
            let (target, key) = (self.graph.end(edge, pointer.end), self.graph.key(row));
            for ((&column, &referenced), conversion) in
                pointer.columns.iter().zip(&pointer.referenced).zip(conversions)
            {
                let mut value = self.graph.value(target, referenced).clone();
                if let Some(conversion) = conversion {
                    value = host.evaluate(*conversion, &[value])?;
                }
                let metamodel = self.graph.metamodel();
                let in_key = metamodel.key(pointer.row).iter().position(|&id| id == column);
                let known = match key {
                    _ if cause == Cause::Move => Value::Null,
                    Key::Pending(_) => self.graph.value(row, column).clone(),
                    _ => in_key.map_or(Value::Null, |position| key.column(position)),
                };
                if !known.is_null()
                    && (value.is_null()
                        || !are_equal(host.attribute_type(column)?, &known, &value, host)?)
                {
                    let (label, name) = (&metamodel[ty].name, &metamodel[column].name);
                    let text = format!(
                        "a \"{label}\" edge needs another value in column \"{name}\" than its row has"
                    );
                    return Err(violation(metamodel, ty, SqlState::FOREIGN_KEY_VIOLATION, text));
                }
                self.set(row, column, &value);
            }
        }
        Ok(())
    }

    fn derive_key(&mut self, element: Handle, host: &mut dyn Host) -> Result<()> {
        self.regenerate(element, host)?;
        let (graph, ty) = (&self.graph, self.graph.type_of(element));
        let metamodel = graph.metamodel();
        let key = match &metamodel[ty].storage {
            Storage::Table => return Ok(()),
            Storage::Column(_) | Storage::AdoptedColumn => {
                graph.key(graph.end(element, End::Source))
            }
            Storage::Adopted(table) => {
                if let Some(&id) = table.key.iter().find(|&&id| graph.value(element, id).is_null())
                {
                    let (name, table) = (&metamodel[id].column, table_name(metamodel, ty));
                    let text = format!(
                        "null value in column \"{name}\" of relation \"{table}\" violates not-null constraint"
                    );
                    let mut error = violation(metamodel, ty, SqlState::NOT_NULL_VIOLATION, text);
                    error.column = Some(name.clone());
                    return Err(error);
                }
                Key::new(&Vec::from_iter(
                    table.key.iter().map(|&id| graph.value(element, id).clone()),
                ))
            }
        };
        self.graph.rekey(element, &key);
        Ok(())
    }
}
