//! The features of columns, adopted tables and shared labels.

use super::super::ast::{Action, KeyType, Storage};
use super::super::oracle::{Application, Binding, Event, Rewrite};
use super::Coverage;

impl Coverage {
    pub(super) fn note_stored_matches(&mut self, application: &Application, matches: &[Binding]) {
        let Application { metamodel, graph, .. } = application;
        let types = matches.iter().flatten().flatten().map(|key| graph.elements[key].ty);
        let types: Vec<_> = types.collect();
        let has =
            |test: &dyn Fn(Storage) -> bool| types.iter().any(|&t| test(metamodel.storage(t)));
        self.note("as column", has(&|s| s == Storage::OwnColumn));
        self.note("from column", has(&|s| matches!(s, Storage::Column { .. })));
        self.note("a NOT NULL column", has(&Storage::is_required));
        self.note("an adopted edge table", has(&|s| matches!(s, Storage::Edges { .. })));
        self.note("own and adopted", has(&Storage::is_adopted) && has(&|s| !s.is_adopted()));
        self.note("a shared label", types.iter().any(|&ty| metamodel.shares_label(ty)));
        let is_filtered = has(&|s| matches!(s, Storage::Nodes { filter: Some(_), .. }));
        self.note("rows outside the graph", is_filtered && !graph.hidden.is_empty());
        let loops = |ty: usize| metamodel.types[ty].edge.is_some_and(|e| e.ends[0] == e.ends[1]);
        let mut columns = types.iter().filter(|&&ty| metamodel.storage(ty).is_column());
        self.note("a self-reference", columns.any(|&ty| loops(ty)));
        for (feature, wanted) in [
            ("an adopted bigint key", KeyType::Bigint),
            ("an int key", KeyType::Int),
            ("a text key", KeyType::Text),
        ] {
            self.note(feature, has(&|s| matches!(s, Storage::Nodes { key, .. } if key == wanted)));
        }
        for (feature, wanted) in [
            ("no foreign key", None),
            ("NO ACTION", Some(Action::Refuse)),
            ("RESTRICT", Some(Action::Restrict)),
            ("CASCADE", Some(Action::Cascade)),
            ("SET NULL", Some(Action::SetNull)),
        ] {
            let is_wanted = |s| matches!(s, Storage::Column { .. }) && s.on_delete() == wanted;
            self.note(feature, has(&is_wanted));
        }
    }

    pub(super) fn note_stored_rewrite(&mut self, application: &Application, rewrite: &Rewrite) {
        let saw = |event| rewrite.events.contains(&event);
        self.note("a deletion restricted", saw(Event::Restricted));
        self.note("a NOT NULL column left empty", saw(Event::ColumnMissing));
        self.note("a deletion under a row outside the graph", saw(Event::DeletedUnderHiddenRow));
        let Some(graph) = &rewrite.graph else { return };
        self.note("a deletion that cascades", saw(Event::Cascaded));
        self.note("a column cleared", saw(Event::ColumnCleared));
        self.note("a column replaced", saw(Event::ColumnReplaced));
        self.note("a column overwritten", saw(Event::ColumnOverwritten));
        self.note("a column moved by a merge", saw(Event::ColumnMoved));
        self.note("a column kept in a merge", saw(Event::ColumnKept));
        let leaves = graph.hidden.keys().any(|key| application.graph.elements.contains_key(key));
        self.note("a row that leaves the graph", leaves);
        let new = graph.elements.keys().filter(|key| key.is_new());
        let new: Vec<_> = new.map(|key| application.metamodel.storage(key.family)).collect();
        self.note("a new adopted row", new.iter().any(|storage| storage.is_adopted()));
        self.note("a new row with a NOT NULL column", new.iter().any(|s| s.is_required()));
    }
}
