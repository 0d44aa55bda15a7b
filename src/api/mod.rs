//! The SQL functions. Each reads its arguments, calls on, and shapes the result.

mod arguments;
mod definitions;
mod examples;
mod pool;
mod rules;

use gt_lang::Result;

use crate::graph::Home;
use crate::pg::{Call, sql_functions};

sql_functions! {
    gt_define => definitions::define,
    gt_define_metamodel => definitions::define_metamodel,
    gt_define_rule => definitions::define_rule,
    gt_drop => definitions::drop,
    gt_source => definitions::source,
    gt_definitions => definitions::list,
    gt_example => examples::load,
    gt_copy_graph => pool::copy,
    gt_clear => pool::clear,
    gt_drop_graph => pool::drop,
    gt_match => rules::matches,
    gt_query => rules::query,
    gt_apply => rules::apply,
    gt_apply_all => rules::apply_all,
    gt_execute => rules::execute,
    gt_run => rules::run,
    gt_explain => rules::explain,
}

/// The graph that the argument at this position means.
fn home(call: &Call, position: usize) -> Result<Home> {
    Home::find(call.optional_text(position).as_deref())
}
