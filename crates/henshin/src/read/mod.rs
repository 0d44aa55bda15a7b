//! From the files' elements to Henshin's units. A fault inside a unit leaves out only that unit.

mod derived;
mod rules;
mod tree;

use gt_core::{Error, Result};
use gt_emf::lookup::Lookup;
use gt_formats::BAD_FILE;

use crate::model::*;
pub use tree::Tree;

const MOST_PARAMETERS: usize = 500;

/// In one unit, which is far more than gt takes nodes and edges in a rule.
const MOST_PARTS: usize = 50_000;

/// What each element inside a unit may be called. An unknown one may change the unit's meaning.
const PARTS: &str = "\
    annotations attributeConditions attributes child conclusion edges else formula if image \
    incoming javaImports left lhs mappings multiMappings multiRules nodes origin outgoing \
    parameterMappings parameters rhs right source subUnit subUnits target then type";

struct Reader<'a> {
    tree: &'a Tree<'a>,
    lookup: &'a Lookup<'a>,
}

/// Those of all modules and sub-modules, in the order of the files.
pub fn units(tree: &Tree, lookup: &Lookup) -> Result<Vec<Unit>> {
    let (reader, mut units) = (Reader { tree, lookup }, Vec::new());
    let mut open = Vec::from_iter(tree.roots.iter().rev().copied());
    while let Some(id) = open.pop() {
        gt_core::checkpoint();
        match tree.tag(id) {
            "XMI" | "Module" | "TransformationSystem" | "subModules" => {
                open.extend(tree.all_children(id).iter().rev());
            }
            "units" | "rules" | "transformationUnits" => units.push(reader.unit(id)),
            // Sample graphs, and what is only there for Henshin's editor.
            "imports" | "annotations" | "instances" | "Extension" | "Documentation" => {}
            other => {
                let message = format!("<{other}> is no part of a Henshin module");
                return Err(tree.locate(id, Error::new(BAD_FILE, message)));
            }
        }
    }
    Ok(units)
}

impl Reader<'_> {
    fn unit(&self, id: Id) -> Unit {
        let tree = self.tree;
        let is_rule = tree.tag(id) == "rules" || tree.class(id) == Some("Rule");
        let is_activated = tree.flag(id, "activated", true);
        let content = is_activated.clone().and(self.check_parts(id)).and_then(|()| match is_rule {
            true => self.rule(id, 0).map(Box::new).map(Content::Rule),
            false => self.control(id).map(Content::Control),
        });
        Unit {
            id,
            name: tree.text(id, "name").unwrap_or_default(),
            description: tree.text(id, "description"),
            is_rule,
            is_activated: is_activated.unwrap_or(true),
            content,
        }
    }

    fn check_parts(&self, unit: Id) -> Carried<()> {
        let (tree, mut count) = (self.tree, 0);
        let mut open = tree.all_children(unit).to_vec();
        while let Some(id) = open.pop() {
            count += 1;
            let key = tree.get(id, "key").unwrap_or_default().to_ascii_lowercase();
            if count > MOST_PARTS {
                return refuse(unit, format!("it has more than {MOST_PARTS} parts"));
            } else if !PARTS.split(' ').any(|it| it == tree.tag(id)) {
                return refuse(id, format!("gt does not know what <{}> means", tree.tag(id)));
            } else if key.ends_with("presencecondition") && tree.text(id, "value").is_some() {
                return refuse(id, "it has presence conditions, and so stands for several rules");
            }
            open.extend(tree.all_children(id).iter().rev());
        }
        Ok(())
    }

    fn control(&self, id: Id) -> Carried<Control> {
        let tree = self.tree;
        let steps = || tree.referents(id, "subUnits");
        let rolls_back = tree.flag(id, "rollback", true)?;
        let order = match tree.class(id).unwrap_or_default() {
            "SequentialUnit" => {
                let is_strict = tree.flag(id, "strict", true)?;
                Order::Sequential { steps: steps()?, is_strict, rolls_back }
            }
            "PriorityUnit" => Order::Priority(steps()?),
            "IndependentUnit" => Order::Independent(steps()?),
            "ConditionalUnit" => Order::Conditional {
                condition: tree.referent(id, "if")?,
                then: tree.referent(id, "then")?,
                otherwise: tree.referents(id, "else")?.pop(),
            },
            "LoopUnit" => Order::Loop(tree.referent(id, "subUnit")?),
            "IteratedUnit" => Order::Iterated {
                step: tree.referent(id, "subUnit")?,
                count: self.script(id, "iterations")?,
                is_strict: tree.flag(id, "strict", false)?,
                rolls_back,
            },
            other => return refuse(id, format!("gt does not know the kind of unit \"{other}\"")),
        };
        let side = |mapping: Id, feature: &str| {
            let parameter = tree.referent(mapping, feature)?;
            match tree.parent(parameter).filter(|_| tree.tag(parameter) == "parameters") {
                Some(owner) => Ok((owner, parameter)),
                None => refuse(mapping, format!("the {feature} of a mapping is no parameter")),
            }
        };
        let flow = |it| Ok(Flow { source: side(it, "source")?, target: side(it, "target")? });
        let flows = tree.children(id, "parameterMappings").map(flow).collect::<Carried<_>>()?;
        Ok(Control { parameters: self.parameters(id)?, flows, order })
    }

    fn parameters(&self, owner: Id) -> Carried<Vec<Parameter>> {
        let (tree, mut all) = (self.tree, Vec::<Parameter>::new());
        for id in tree.children(owner, "parameters") {
            let name = tree.text(id, "name").unwrap_or_default();
            if all.len() >= MOST_PARAMETERS {
                return refuse(id, format!("it has more than {MOST_PARAMETERS} parameters"));
            } else if all.iter().any(|it| it.name == name) {
                return refuse(id, format!("it has two parameters called \"{name}\""));
            }
            let kind = tree.text(id, "kind").unwrap_or_default();
            let direction = match &*kind.to_ascii_lowercase() {
                "" | "unknown" => Direction::Unknown,
                "in" => Direction::In,
                "out" => Direction::Out,
                "inout" => Direction::InOut,
                "var" => Direction::Var,
                _ => {
                    return refuse(
                        id,
                        format!("gt does not know the kind of parameter \"{kind}\""),
                    );
                }
            };
            let ty = tree.uris(id, "type").next().and_then(|uri| self.parameter_type(uri));
            all.push(Parameter { id, name, direction, ty });
        }
        Ok(all)
    }

    fn parameter_type(&self, uri: &str) -> Option<Type> {
        let class = self.lookup.class(uri).ok().map(Type::Element);
        class.or_else(|| {
            let name = uri.split_once("Ecore#//")?.1.trim_end_matches("Object");
            Some(Type::sql(match name {
                "EString" => "text",
                "EBoolean" => "boolean",
                "EInt" | "EInteger" => "integer",
                "ELong" => "bigint",
                "EDouble" => "double precision",
                _ => return None,
            }))
        })
    }

    fn script(&self, id: Id, attribute: &str) -> Carried<Script> {
        match self.tree.text(id, attribute) {
            Some(text) => Ok(Script { id, text }),
            None => refuse(id, format!("<{}> has no \"{attribute}\"", self.tree.tag(id))),
        }
    }
}
