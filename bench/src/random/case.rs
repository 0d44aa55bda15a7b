//! One case: its rules, its program and its tables.

use super::draw::Draw;
use super::tables::{Ownership, Shape, Tables};
use super::{loops, one_pass};

/// The schema that holds a case's graph, until the next case replaces it.
pub const SCHEMA: &str = "random_case";

pub struct Case {
    pub name: String,
    pub rules: String,
    pub program: String,
    pub tables: Tables,
}

/// The rules, and a program that calls them.
pub type Source = (String, String);

impl Case {
    pub fn new(title: &str, (rules, program): Source, tables: Tables) -> Self {
        let shape = match tables.shape {
            Shape::Uniform => "uniform",
            Shape::Hubs => "hubs",
            Shape::Chains => "chains",
        };
        let ownership = match tables.ownership {
            Ownership::Own => "own",
            Ownership::Adopted => "adopted",
        };
        Self { name: format!("random/{title}/{shape}/{ownership}"), rules, program, tables }
    }

    pub fn drawn(seed: u64) -> Self {
        let mut draw = Draw::new(seed);
        let shape = draw.one_of([Shape::Uniform, Shape::Hubs, Shape::Chains]);
        let ownership = draw.one_of([Ownership::Own, Ownership::Adopted]);
        let source = match draw.below(20) {
            0..11 => one_pass::one_rule(&mut draw, ownership),
            11..14 => one_pass::two_rules(&mut draw),
            14..17 => loops::propagation(&mut draw),
            17 => loops::duplicates(&mut draw),
            18 => loops::queue(&mut draw),
            _ => loops::by_priority(&mut draw),
        };
        Self::new(
            &format!("seed-{seed:03}"),
            source,
            Tables { model: draw.model, shape, ownership },
        )
    }

    /// Statements that build the start graph and define the rules.
    pub fn set_up(&self, elements: u64) -> String {
        format!(
            "DROP SCHEMA IF EXISTS {SCHEMA} CASCADE;\nCREATE SCHEMA {SCHEMA};\n\
             SET search_path = {SCHEMA}, public;\nSELECT setseed(0);\n{}\
             SELECT gt_define($$\n{}\n$$);\n",
            self.tables.build(elements),
            self.rules
        )
    }

    pub fn call(&self) -> String {
        format!("SELECT gt_run($${}$$)", self.program)
    }
}
