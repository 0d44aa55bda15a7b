//! The timing `manual`: notes wait in a table of the watch's until `gt_refresh` takes them.
//!
//! A row holds one note. Its keys are text, so it means the same after a dump and a restore.

use std::cell::Cell;
use std::rc::Rc;

use gt_core::quote::literal;
use gt_core::{Result, TypeId};
use gt_run::Value;

use super::notes::{Note, Notes, layout};
use super::owner::as_owner;
use super::roster::Watch;
use super::round::Round;
use super::touch_rows::{read_touch, unreadable, write_touch};
use crate::graph::{Graph, Timing};
use crate::pg::{self, Planning, SearchPath, Signature, SqlType, Statement};

thread_local! {
    static OWN_NOTES: Cell<u64> = const { Cell::new(0) };
}

/// Changes whenever this connection writes a note.
pub fn own_notes() -> u64 {
    OWN_NOTES.get()
}

fn statement(graph: &Graph, sql: &str, inputs: Vec<SqlType>) -> Result<Rc<Statement>> {
    graph.statement(sql, Signature::new(SearchPath::system(), inputs), Planning::Usual)
}

fn table(graph: &Graph, watch: &Watch) -> String {
    graph.home.qualify(&watch.relations[2])
}

pub fn create_table(graph: &Graph, watch: &Watch) -> Result<()> {
    let comment =
        literal(&format!("gt: the changes that {} has yet to follow", watch.relations[0]));
    let table = table(graph, watch);
    let script = format!(
        "CREATE TABLE {table} (layout bigint, type bigint, touches text);
         ALTER TABLE {table} REPLICA IDENTITY FULL; COMMENT ON TABLE {table} IS {comment}"
    );
    pg::execute(&script, &SearchPath::system())
}

pub fn note(graph: &Graph, watch: &Watch, note: &Note) -> Result<()> {
    let row = match note {
        Note::Untraced(_) => [Value::Null, Value::Null, Value::Null],
        Note::Touches(touches) => {
            let Some(ty) = touches.first().map(|it| it.ty) else { return Ok(()) };
            let mut values = Vec::new();
            for touch in touches {
                write_touch(graph, touch, &mut |ty, value| values.push((ty, value)));
            }
            let text = print(&values)?;
            [Value::Int(layout(graph).into()), Value::Int(ty.0.into()), Value::Text(text.into())]
        }
    };
    OWN_NOTES.set(OWN_NOTES.get() + 1);
    let sql = format!("INSERT INTO {} VALUES ($1, $2, $3)", table(graph, watch));
    let inputs = vec![SqlType::BIGINT, SqlType::BIGINT, SqlType::TEXT];
    as_owner(&graph.home, || statement(graph, &sql, inputs)?.rows(&row).map(drop))
}

/// A JSON array of the values of all the rows, as text.
fn print(values: &[(SqlType, Value)]) -> Result<String> {
    let print = |(ty, value): &(SqlType, Value)| match value {
        Value::Null => Ok(None),
        Value::Int(number) => Ok(Some(number.to_string())),
        _ => pg::with_exact_output(|| ty.print(value)),
    };
    let texts = values.iter().map(print).collect::<Result<Vec<_>>>()?;
    Ok(serde_json::json!(texts).to_string())
}

fn parse(graph: &Graph, ty: TypeId, text: &str) -> Result<Note> {
    let texts: Vec<Option<String>> = serde_json::from_str(text).unwrap_or_default();
    if texts.is_empty() || ty.index() >= graph.metamodel().types.len() {
        return Err(unreadable());
    }
    let (mut texts, mut touches) = (texts.iter(), Vec::new());
    while texts.len() > 0 {
        let mut next = |ty: SqlType| ty.parse(texts.next().ok_or_else(unreadable)?.as_deref());
        touches.push(read_touch(graph, ty, &mut next)?);
    }
    Ok(Note::Touches(touches))
}

/// Deletes all the notes that are committed, or this transaction's own. To be called in the turn.
pub fn take_notes(graph: Rc<Graph>, watch: Rc<Watch>) -> Result<Round> {
    let mut notes = Notes::default();
    if watch.timing == Timing::Manual {
        let anything = || Note::Untraced(watch.tables.first().copied().unwrap_or_default());
        let run = |sql: String, on_row: &mut dyn FnMut(&[Value]) -> Result<()>| {
            let run =
                || pg::with_exact_output(|| statement(&graph, &sql, Vec::new())?.run([], on_row));
            as_owner(&graph.home, || pg::in_latest_state(run)).map(drop)
        };
        let delete = format!("DELETE FROM {}", table(&graph, &watch));
        let read = pg::attempt(|| {
            run(format!("{delete} RETURNING layout, type, touches"), &mut |row| match row {
                [Value::Int(theirs), Value::Int(ty), Value::Text(text)]
                    if *theirs == i64::from(layout(&graph)) =>
                {
                    notes.add(&graph, &parse(&graph, TypeId(*ty as u32), text)?)
                }
                _ => notes.add(&graph, &anything()),
            })
        });
        // A key may no longer be a value of its type, as when an enum's value has been renamed.
        if read.is_err() {
            run(delete, &mut |_| Ok(()))?;
            notes.add(&graph, &anything())?;
        }
    }
    Ok(Round { graph, watches: vec![watch], places: 0..notes.end(), notes: Rc::new(notes.into()) })
}

/// In the caller's snapshot.
pub fn has_notes(graph: &Graph, watch: &Watch) -> Result<bool> {
    let sql = format!("SELECT true FROM {} LIMIT 1", table(graph, watch));
    as_owner(&graph.home, || Ok(!pg::system::run(&sql, &[])?.is_empty()))
}
