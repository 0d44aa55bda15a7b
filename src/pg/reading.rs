//! Which columns of tables a query reads, tests and shows. It has numbers and no names, so two
//! queries can be compared across a rename, whatever their aliases.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::{null, null_mut};

use gt_core::{Error, Result};
use pgrx::PgList;
use pgrx::pg_sys::{self, Node, NodeTag, Oid, Query, RTEKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::error::boundary;
use super::memory::in_scratch;
use super::parsing::SearchPath;
use super::snapshot::with_latest_snapshot;
use super::system::{oid_text, select};
use super::text::{from_c, to_c};

/// A table, and the number of a column of it.
pub type TableColumn = (Oid, i16);

pub struct Reading {
    pub columns: FxHashSet<TableColumn>,
    /// One column for each test for NULL, and two for each `=` between two columns.
    pub tests: Vec<Vec<TableColumn>>,
    /// The type of each result column, and the columns that it is made from.
    pub results: Vec<(Oid, Vec<TableColumn>)>,
}

impl Reading {
    /// It takes no lock. `None` if there is no such view.
    pub fn of_view(view: Oid) -> Result<Option<Self>> {
        let sql =
            "SELECT ev_action::text FROM pg_rewrite WHERE (ev_class, ev_type) = ($1::oid, '1')";
        let tree = with_latest_snapshot(|| select::<String>(sql, &[oid_text(view)]))?.pop();
        // SAFETY: PostgreSQL has written the text, from a list of one analysed query.
        let read = |tree: String| unsafe {
            let queries = PgList::<Query>::from_pg(pg_sys::stringToNode(to_c(&tree)?).cast());
            Ok(Self::of(queries.head().ok_or_else(no_query)?))
        };
        in_scratch(|| tree.map(read).transpose())
    }

    /// As a view would store it. It locks the tables as a reader does.
    pub fn of_query(sql: &str, path: &SearchPath) -> Result<Self> {
        // SAFETY: the text and the trees live until the scratch memory goes.
        let read = || unsafe {
            let text = to_c(sql)?;
            let parsed = PgList::<pg_sys::RawStmt>::from_pg(pg_sys::pg_parse_query(text));
            let parsed = parsed.head().ok_or_else(no_query)?;
            Ok(Self::of(pg_sys::parse_analyze_fixedparams(parsed, text, null(), 0, null_mut())))
        };
        path.apply(|| in_scratch(read))?
    }

    /// # Safety
    /// The query is analysed.
    unsafe fn of(query: *mut Query) -> Self {
        let mut walk = Walk::default();
        // SAFETY: the caller's promise.
        let results = unsafe {
            walk.add(query.cast());
            let entries = PgList::<pg_sys::TargetEntry>::from_pg((*query).targetList);
            let shown = entries.iter_ptr().map(|it| &*it).filter(|it| !it.resjunk);
            Vec::from_iter(shown.map(|it| {
                (pg_sys::exprType(it.expr.cast()), walk.trace(&[Place::Result(query, it.resno)]))
            }))
        };
        let only_column = |operand: &Vec<Place>| match walk.trace(operand)[..] {
            [column] => Some(column),
            _ => None,
        };
        let tests = walk.tests.iter().filter_map(|it| it.iter().map(only_column).collect());
        Self {
            columns: FxHashSet::from_iter(walk.trace(&walk.read)),
            tests: tests.collect(),
            results,
        }
    }
}

fn is_equality(operator: Oid) -> bool {
    // SAFETY: a catalog look-up, which gives NULL or a C string.
    unsafe { from_c(pg_sys::get_opname(operator)) }.is_some_and(|name| name == "=")
}

fn no_query() -> Error {
    Error::internal("a view has no query")
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Table(TableColumn),
    Result(*mut Query, i16),
}

#[derive(Default)]
struct Walk {
    /// The queries around the present node, from the outermost.
    levels: Vec<*mut Query>,
    read: Vec<Place>,
    /// What each result column of a query reads.
    sources: FxHashMap<Place, Vec<Place>>,
    /// What each operand of a test reads.
    tests: Vec<Vec<Vec<Place>>>,
}

impl Walk {
    /// The columns of tables behind these places, in order and each once.
    fn trace(&self, places: &[Place]) -> Vec<TableColumn> {
        let (mut columns, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = Vec::from_iter(places.iter().rev());
        while let Some(place) = pending.pop() {
            match place {
                _ if !seen.insert(place) => {}
                Place::Table(column) => columns.push(*column),
                Place::Result(..) => {
                    pending.extend(self.sources.get(place).into_iter().flatten().rev())
                }
            }
        }
        columns
    }

    /// Returns what the node reads.
    ///
    /// # Safety
    /// `node` is an analysed query, or a part of the last of the levels.
    unsafe fn add(&mut self, node: *mut Node) -> Vec<Place> {
        let start = self.read.len();
        // SAFETY: the walker takes `self` as its context.
        unsafe { visit(node, std::ptr::from_mut(self).cast()) };
        self.read[start..].to_vec()
    }

    /// # Safety
    /// As for `add`.
    unsafe fn place_of(&self, variable: &pg_sys::Var) -> Option<Place> {
        let level = self.levels.len().checked_sub(1 + variable.varlevelsup as usize)?;
        // SAFETY: the lists of an analysed query hold nodes of these types.
        unsafe {
            let entries = PgList::<pg_sys::RangeTblEntry>::from_pg((*self.levels[level]).rtable);
            let entry = &*entries.get_ptr((variable.varno as usize).checked_sub(1)?)?;
            let query = match entry.rtekind {
                RTEKind::RTE_RELATION => {
                    return Some(Place::Table((entry.relid, variable.varattno)));
                }
                RTEKind::RTE_SUBQUERY => entry.subquery,
                // The rows that a recursion has found so far are no table's.
                RTEKind::RTE_CTE if !entry.self_reference => {
                    let holder = self.levels[level.checked_sub(entry.ctelevelsup as usize)?];
                    let all = PgList::<pg_sys::CommonTableExpr>::from_pg((*holder).cteList);
                    let name = CStr::from_ptr(entry.ctename);
                    let named = all.iter_ptr().find(|&it| CStr::from_ptr((*it).ctename) == name);
                    (*named?).ctequery.cast()
                }
                _ => return None,
            };
            Some(Place::Result(query, variable.varattno))
        }
    }

    /// # Safety
    /// As for `add`.
    unsafe fn add_result(&mut self, entry: &pg_sys::TargetEntry) {
        let Some(&query) = self.levels.last() else { return };
        // SAFETY: as in `place_of`.
        let sources = unsafe {
            if (*query).setOperations.is_null() {
                self.add(entry.expr.cast())
            } else {
                // The entry itself names only the first branch.
                let branches = PgList::<pg_sys::RangeTblEntry>::from_pg((*query).rtable);
                let branches = branches.iter_ptr().map(|it| (*it).subquery);
                branches.map(|it| Place::Result(it, entry.resno)).collect()
            }
        };
        self.sources.insert(Place::Result(query, entry.resno), sources);
    }
}

unsafe extern "C-unwind" fn visit(node: *mut Node, context: *mut c_void) -> bool {
    // SAFETY: each cast follows the node's tag, and the context is the `Walk` from `add`.
    !node.is_null()
        && boundary(|| unsafe {
            let walk = || &mut *context.cast::<Walk>();
            let test = |operands: Vec<*mut Node>| {
                let operands = operands.into_iter().map(|it| walk().add(it)).collect();
                walk().tests.push(operands);
            };
            match (*node).type_ {
                NodeTag::T_Query => {
                    walk().levels.push(node.cast());
                    // A join lists all the columns of its tables, read or not.
                    let flags = pg_sys::QTW_IGNORE_JOINALIASES as c_int;
                    pg_sys::query_tree_walker(node.cast(), Some(visit), context, flags);
                    walk().levels.pop();
                }
                NodeTag::T_Var => {
                    let place = walk().place_of(&*node.cast());
                    walk().read.extend(place);
                }
                NodeTag::T_TargetEntry => walk().add_result(&*node.cast()),
                NodeTag::T_NullTest => test(vec![(*node.cast::<pg_sys::NullTest>()).arg.cast()]),
                NodeTag::T_OpExpr if is_equality((*node.cast::<pg_sys::OpExpr>()).opno) => test(
                    PgList::from_pg((*node.cast::<pg_sys::OpExpr>()).args).iter_ptr().collect(),
                ),
                _ => _ = pg_sys::expression_tree_walker(node, Some(visit), context),
            }
            false
        })
}
