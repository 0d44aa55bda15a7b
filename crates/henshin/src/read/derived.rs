//! Ecore's derived references. EMF computes them, so no graph stores them, and rules match them by
//! a pattern.

use super::Reader;
use crate::model::*;

const ECORE: &str = "http://www.eclipse.org/emf/2002/Ecore#//";

/// A reference, the least number of steps along `eSuperTypes`, the stored reference after those,
/// and the class of the targets.
const DERIVED: [(&str, Option<u32>, Option<&str>, &str); 9] = [
    ("EClass/eAllSuperTypes", Some(1), None, "EClass"),
    ("EClass/eAllStructuralFeatures", Some(0), FEATURES, "EStructuralFeature"),
    ("EClass/eAllAttributes", Some(0), FEATURES, "EAttribute"),
    ("EClass/eAllReferences", Some(0), FEATURES, "EReference"),
    ("EClass/eAllOperations", Some(0), Some("EClass/eOperations"), "EOperation"),
    ("EClass/eAttributes", None, FEATURES, "EAttribute"),
    ("EClass/eReferences", None, FEATURES, "EReference"),
    ("EAttribute/eAttributeType", None, TYPE, "EDataType"),
    ("EReference/eReferenceType", None, TYPE, "EClass"),
];

const FEATURES: Option<&str> = Some("EClass/eStructuralFeatures");
const TYPE: Option<&str> = Some("ETypedElement/eType");

impl Reader<'_> {
    /// How the reference of an edge is derived. `None` if it is stored.
    pub(super) fn derivation(&self, edge: Id) -> Carried<Option<Derivation>> {
        let uri = self.tree.uris(edge, "type").next().unwrap_or_default();
        let Some(feature) = uri.strip_prefix(ECORE) else { return Ok(None) };
        if ["ETypedElement/eGenericType", "EClass/eGenericSuperTypes"].contains(&feature) {
            return refuse(
                edge,
                format!("EMF keeps {feature} in step with the plain types, and gt does not"),
            );
        }
        let Some(&(path, steps, last, target)) = DERIVED.iter().find(|it| it.0 == feature) else {
            return Ok(None);
        };
        if self.tree.text(edge, "index").is_some() {
            return refuse(edge, format!("gt keeps no order for {feature}"));
        }
        let (owner, name) = path.split_once('/').unwrap_or_default();
        let class =
            |name: &str| self.type_of(edge, |_| self.lookup.class(&format!("{ECORE}{name}")));
        let reference = |path: &str| {
            self.type_of(edge, |_| Ok(self.lookup.reference(&format!("{ECORE}{path}"))?.0))
        };
        Ok(Some(Derivation {
            name,
            classes: [class(owner)?, class(target)?],
            walk: steps.map(|least| Ok((reference("EClass/eSuperTypes")?, least))).transpose()?,
            last: last.map(reference).transpose()?,
        }))
    }
}
