//! Adds the conditions, the `forbid`s and the dangling condition to a structure that matches.

use gt_lang::Result;
use gt_lang::model::{Block, Expr, Rule};
use gt_run::Match;

use crate::inquiry::Inquiry;
use crate::part::{Part, Piece, flatten, homomorphic};

/// Adds conditions to the part until one leaves no match, and says what stops the part's example.
pub fn grow(inquiry: &mut Inquiry, part: &mut Part) -> Result<Vec<String>> {
    let whole = &inquiry.rule.precondition;
    let mut lines = Vec::new();
    let mut order = Vec::from_iter(0..whole.conditions.len());
    order.sort_by_key(|&index| whole.can_fail(inquiry.metamodel, index));
    for index in order {
        let condition = &whole.conditions[index];
        let mut block = part.block.clone();
        block.conditions.push(condition.clone());
        if let Some(example) = inquiry.find(&block)? {
            *part = Part { block, example };
            continue;
        }
        // What follows a `where` that fails may rely on it, and raise an error without it.
        let is_guard = !matches!(condition, Expr::Forbid(_));
        let end = if is_guard { index + 1 } else { whole.conditions.len() };
        for later in index..end {
            lines.extend(objection(inquiry, part, later)?);
        }
        if !whole.distinct.is_empty() && inquiry.find(&homomorphic(whole))?.is_some() {
            lines.push("It would match if homomorphic: write \"match homomorphic\".".to_owned());
        }
        break;
    }
    Ok(lines)
}

/// What the condition at this position has against the part's example.
fn objection(inquiry: &mut Inquiry, part: &Part, index: usize) -> Result<Vec<String>> {
    let (rule, text) = (inquiry.rule, inquiry.text);
    let conditions = &rule.precondition.conditions;
    let condition = &conditions[index];
    let structure = Block { conditions: Vec::new(), ..part.block.clone() };
    let mut lines = Vec::new();

    if let Some(ways) = ways_to_dangle(rule, index) {
        for way in ways.iter().filter_map(Expr::block) {
            lines.extend(dangling(inquiry, &structure, &part.example, way)?);
        }
    } else if let Expr::Forbid(block) = condition {
        if let Some(finding) = finding(inquiry, &structure, &part.example, block)? {
            let number =
                conditions[..=index].iter().filter(|c| matches!(c, Expr::Forbid(_))).count();
            lines.push(format!("forbid {number} stops it: {}{finding}", text.block(block)));
        }
    } else {
        let mut line = format!("A condition stops it: {}", text.expression(condition));
        let values = inquiry.values(&structure, &part.example, &inputs(condition))?;
        if !values.is_empty() {
            line += &format!(", with {}", values.join(", "));
        }
        if let Expr::Not(negated) = condition
            && let Expr::Exists(block) = &**negated
        {
            line += &finding(inquiry, &structure, &part.example, block)?.unwrap_or_default();
        }
        lines.push(line);
    }
    Ok(lines)
}

/// If the inner block has a match, the words that show its elements.
fn finding(
    inquiry: &mut Inquiry,
    outer: &Block,
    example: &Match,
    inner: &Block,
) -> Result<Option<String>> {
    let Some(found) = inquiry.find_from(&flatten(outer, inner), example)? else { return Ok(None) };
    let ids = inquiry.ids(&[&inner.shared[..], &inner.variables].concat(), &found)?;
    Ok(Some(if ids.is_empty() { ids } else { format!(", which finds {ids}") }))
}

fn ways_to_dangle(rule: &Rule, index: usize) -> Option<&[Expr]> {
    match &rule.precondition.conditions[index..] {
        [Expr::Not(any)] if rule.is_dpo => match &**any {
            Expr::Or(ways) => Some(ways),
            _ => None,
        },
        _ => None,
    }
}

/// A line for each way in which an edge dangles. `way` is the block of such an edge, or a copy of a
/// `foreach`'s block, whose last condition holds the ways for what that deletes.
fn dangling(
    inquiry: &mut Inquiry,
    outer: &Block,
    example: &Match,
    way: &Block,
) -> Result<Vec<String>> {
    let mut block = flatten(outer, way);
    let inner_ways = match way.conditions.last() {
        Some(Expr::Or(ways)) if ways.iter().all(|way| matches!(way, Expr::Exists(_))) => &ways[..],
        Some(only @ Expr::Exists(_)) => std::slice::from_ref(only),
        _ => &[],
    };
    let mut lines = Vec::new();
    if !inner_ways.is_empty() {
        block.conditions.pop();
        for inner in inner_ways.iter().filter_map(Expr::block) {
            lines.extend(dangling(inquiry, &block, example, inner)?);
        }
    } else if let Some(edge) = way.edges.last().map(Piece::Edge)
        && let Some(found) = inquiry.find_from(&block, example)?
    {
        let (ids, edge) = (inquiry.ids(&edge.variables(), &found)?, inquiry.text.piece(edge));
        lines.push(format!("dpo stops it: the edge {edge} would dangle, with {ids}"));
    }
    Ok(lines)
}

/// The values that a condition reads, each once.
fn inputs(condition: &Expr) -> Vec<&Expr> {
    let (mut inputs, mut waiting) = (Vec::new(), vec![condition]);
    while let Some(expr) = waiting.pop() {
        match expr {
            Expr::Attribute(..) | Expr::Parameter(_) | Expr::TypeName(_) | Expr::Aggregate(_) => {
                if !inputs.contains(&expr) {
                    inputs.push(expr);
                }
            }
            _ => waiting.extend(expr.operands().into_iter().rev()),
        }
    }
    inputs
}
