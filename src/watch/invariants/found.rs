//! The matches of a rule that had none.

use std::borrow::Cow;

use gt_core::{Result, VarId};
use gt_run::{Element, OnRow, Value};

use crate::graph::Graph;
use crate::watch::comparison::{Change, Comparison, Known};
use crate::watch::watched::Watched;

/// The elements of a match.
pub type Found = Vec<(VarId, Element)>;

struct NoMatches<'a> {
    watched: &'a Watched,
    most: usize,
}

impl Known for NoMatches<'_> {
    fn read_all(&self, _: OnRow) -> Result<()> {
        Ok(())
    }

    fn read_with(&self, _: VarId, _: &[&Element], _: OnRow) -> Result<()> {
        Ok(())
    }

    fn estimate_rows(&self) -> Result<f64> {
        Ok(0.0)
    }

    fn identify<'r>(&self, row: &'r [Value]) -> Result<Cow<'r, [Value]>> {
        Ok(row[..self.watched.first_output].into())
    }

    fn most_rows(&self) -> usize {
        self.most
    }
}

/// The search ends after `most` rows. Also returns whether it came to its end before that.
pub fn new_matches(
    graph: &Graph,
    watched: &Watched,
    change: Change,
    most: usize,
) -> Result<(Vec<Found>, bool)> {
    let comparison = Comparison { graph, watched, known: &NoMatches { watched, most } };
    let mut matches = Vec::new();
    let Some(mut tally) = comparison.after(change)?.filter(|it| it.len() > 0) else {
        return Ok((matches, true));
    };
    tally.read(
        |_| true,
        |entries| {
            matches.extend(entries.iter().map(|it| watched.elements(&it.row)));
            Ok(())
        },
    )?;
    Ok((matches, tally.len() <= most))
}
