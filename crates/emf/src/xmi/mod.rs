//! Models in XMI, as EMF writes them.
//!
//! An import walks each of its files once, to index the objects, and then turns the references of all
//! into edges. Loading a file walks it again for the objects' values. An edge that ends in a later
//! file waits until all are loaded.

mod document;
mod edges;
mod files;
mod index;
mod layout;
mod links;
mod model;
mod origins;
mod outline;
pub(crate) mod output;
mod places;
mod record;
mod single;
mod spelling;
mod stand_ins;
mod tags;
mod trailer;
mod unrecorded;
mod values;
mod walk;
mod write;

use edges::{Edges, Resolver};
use files::Files;
use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_formats::{Document, Text};
use gt_lang::DeclaredTypes;
use index::Index;
use links::Linker;
use model::Model;
use record::Head;
pub use record::Records;
pub use single::{open, write};
use spelling::Spelling;
use trailer::Trailer;
pub use write::write_part;

use crate::ecore::view::View;

/// The graph that models are loaded into.
pub trait Store: Records {
    /// As `gt_formats::load`.
    fn load(&mut self, document: &dyn Document) -> Result<()>;

    /// Adds to the [`Records`].
    fn record(&mut self, head: String, body: String) -> Result<()>;

    /// As `gt_formats::Target::find`.
    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>>;

    /// Those of the sources that have edges of an ordered type, each with its greatest position.
    fn last_positions(&mut self, ty: TypeId, sources: &[i64]) -> Result<Vec<(i64, i32)>>;

    fn remark(&mut self, text: String);
}

fn require_types(metamodel: &DeclaredTypes) -> Result<()> {
    if metamodel.types.is_empty() {
        let message = "an XMI file needs its metamodel, and the graph has no types";
        return Err(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
            .with_hint("Import the .ecore file first."));
    }
    Ok(())
}

/// The files may refer to each other, and to those that the store has records of.
pub fn import(texts: &[&Text], metamodel: &DeclaredTypes, store: &mut dyn Store) -> Result<()> {
    require_types(metamodel)?;
    let view = &View::new(metamodel, "graph");
    let spelling = &Spelling::new(view);
    let (mut files, mut indexes) = (Files::new(view), Vec::new());
    for (text, turn) in texts.iter().zip(0..) {
        let (mut index, outline) = Index::build(text, spelling)?;
        let (name, namespaces) = (text.name.clone(), std::mem::take(&mut index.namespaces));
        let plain = report(spelling, text, store);
        files.add(Head { name, namespaces, plain, stands_for: None }, outline, Some(turn));
        indexes.push(index);
    }
    let mut edges = Edges::default();
    for (index, file) in indexes.iter().zip(0..) {
        let links = &Linker { files: &mut files, store, index, from: file }.resolve()?;
        edges.add(&Resolver { files: &files, index, file, links })?;
        report(spelling, index.text, store);
    }
    edges.finish(&files, store)?;
    load(&files, &indexes, edges, store)?;
    for (at, file) in files.all.iter().enumerate().filter(|it| it.1.turn.is_some()) {
        if texts.get(at).is_some_and(|it| trailer::split(it).is_some()) && file.needs_no_record() {
            continue;
        }
        let body = record::body(&file.outline, &file.ids.borrow(), metamodel)?;
        store.record(record::to_text(&file.head)?, body)?;
    }
    Ok(())
}

/// Passes on the remarks about a file, and gives the packages that it has spelled plainly.
fn report(spelling: &Spelling, text: &Text, store: &mut dyn Store) -> Vec<String> {
    let (remarks, plain) = spelling.take_findings();
    remarks.iter().for_each(|it| store.remark(gt_formats::about_file(text.name.as_deref(), it)));
    plain
}

fn load<'a>(
    files: &Files<'a>,
    indexes: &[Index<'a>],
    mut edges: Edges,
    store: &mut dyn Store,
) -> Result<()> {
    let mut trailers = Vec::new();
    for (index, file) in indexes.iter().zip(0..) {
        trailers.push(Trailer::read(index, &files.file(file).outline, file, &mut edges.all)?);
    }
    // Per file, the edges that go with its objects, and those that wait.
    let mut rounds = vec![[Vec::new(), Vec::new()]; indexes.len()];
    for edge in &edges.all {
        let waits = edge.ends.iter().any(|it| files.file(it.file).turn > Some(edge.file));
        rounds[edge.file as usize][usize::from(waits)].push(edge);
    }
    let mut stand_ins = vec![Vec::new(); indexes.len()];
    for (file, number) in files.all.iter().zip(0..).skip(indexes.len()) {
        file.turn.into_iter().for_each(|turn| stand_ins[turn as usize].push(number));
    }
    for (round, has_objects) in [true, false].into_iter().enumerate() {
        for (at, index) in indexes.iter().enumerate() {
            let model = Model {
                view: files.view,
                files,
                index,
                file: at as u32,
                has_objects,
                stand_ins: &stand_ins[at],
                edges: &rounds[at][round],
                object_ends: &edges.ends,
                trailer: trailers[at].as_ref(),
            };
            if has_objects || !model.edges.is_empty() {
                store.load(&model)?;
            }
        }
    }
    Ok(())
}
