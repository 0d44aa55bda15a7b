//! The SQL functions. Each reads its arguments, calls on, and shapes the result.

mod adopt;
mod arguments;
mod definitions;
mod examples;
mod exports;
mod files;
mod inspect;
mod migrations;
mod pool;
mod portable;
mod programs;
mod rules;
mod solving;
mod watches;

use std::ffi::CStr;
use std::rc::Rc;

use gt_core::Result;

use crate::graph::{self, Graph, Home};
use crate::pg::{self, Call, sql_functions};

// Those that may change elements.
sql_functions! {
    each within crate::watch::as_one_call:
    gt_define => definitions::define,
    gt_define_metamodel => definitions::define_metamodel,
    gt_define_rule => definitions::define_rule,
    gt_drop => definitions::drop,
    gt_example => examples::load,
    gt_adopt => adopt::adopt,
    gt_resume => migrations::resume,
    gt_copy_graph => pool::copy,
    gt_clear => pool::clear,
    gt_apply => rules::apply,
    gt_apply_all => rules::apply_all,
    gt_execute => rules::execute,
    gt_run => programs::run,
    gt_trace => programs::trace,
    gt_import => files::import,
    gt_import_files => files::import_files,
    gt_import_csv => files::import_csv,
    gt_watch => watches::watch,
    gt_refresh => watches::refresh,
}

sql_functions! {
    gt_source => definitions::source,
    gt_definitions => definitions::list,
    gt_suspend => migrations::suspend,
    gt_check => migrations::check,
    gt_rename_trigger => migrations::trigger,
    gt_drop_graph => pool::drop,
    gt_match => rules::matches,
    gt_query => rules::query,
    gt_rows => solving::rows,
    gt_why_not => rules::why_not,
    gt_stats => inspect::stats,
    gt_validate => inspect::validate,
    gt_elements => inspect::elements,
    gt_explain => rules::explain,
    gt_draw => exports::draw,
    gt_sql => portable::sql,
    gt_export => exports::export,
    gt_export_csv => files::export_csv,
    gt_unwatch => watches::unwatch,
    gt_watches => watches::list,
    gt_partition_trigger => watches::partition_trigger,
    gt_watch_trigger => watches::trigger,
}

/// The graph that the argument at this position means.
fn home(call: &Call, position: usize) -> Result<Home> {
    Home::find(call.optional_text(position).as_deref())
}

/// For the functions that take a rule or program, `args` and a graph.
fn open_to_write(call: &Call, function: &'static CStr) -> Result<Rc<Graph>> {
    pg::require_writable(function);
    graph::open_to_write(&home(call, 2)?)
}
