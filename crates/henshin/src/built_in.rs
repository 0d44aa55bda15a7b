//! The metamodels that come with Henshin, so that users have no file of them.

use gt_core::Result;
use gt_emf::ecore;
use gt_emf::lookup::Lookup;
use gt_formats::Text;
use gt_lang::Accept;

use crate::Graph;
use crate::read::Tree;

/// A model that needs Ecore's own classes.
const ECORE_MODEL: &str = r#"<EPackage xmlns="http://www.eclipse.org/emf/2002/Ecore"/>"#;

const TRACE: &str = r##"<ecore:EPackage xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    name="trace" nsPrefix="trace" nsURI="http://www.eclipse.org/emf/2011/Henshin/Trace">
  <eClassifiers xsi:type="ecore:EClass" name="Trace">
    <eStructuralFeatures xsi:type="ecore:EAttribute" name="name"
        eType="ecore:EDataType http://www.eclipse.org/emf/2002/Ecore#//EString"/>
    <eStructuralFeatures xsi:type="ecore:EReference" name="subTraces" upperBound="-1"
        eType="#//Trace" containment="true"/>
    <eStructuralFeatures xsi:type="ecore:EReference" name="source" upperBound="-1"
        eType="ecore:EClass http://www.eclipse.org/emf/2002/Ecore#//EObject"/>
    <eStructuralFeatures xsi:type="ecore:EReference" name="target" upperBound="-1"
        eType="ecore:EClass http://www.eclipse.org/emf/2002/Ecore#//EObject"/>
  </eClassifiers>
</ecore:EPackage>"##;

/// Defines Ecore's classes and Henshin's `Trace`, if a rule has a node of one that the graph lacks.
pub fn define_missing(tree: &Tree, graph: &mut dyn Graph) -> Result<()> {
    let lacks = |graph: &dyn Graph, files: [&str; 2]| {
        let is_in = |uri: &&str| {
            uri.split_once('#').is_some_and(|(file, _)| files.iter().any(|it| file.ends_with(it)))
        };
        let (metamodel, nodes) = (graph.metamodel(), tree.all("nodes"));
        let lookup = Lookup::new(&metamodel);
        nodes.flat_map(|it| tree.uris(it, "type")).filter(is_in).any(|it| lookup.class(it).is_err())
    };
    if lacks(graph, ["/emf/2002/Ecore", "/org.eclipse.emf.ecore/model/Ecore.ecore"]) {
        let (model, stored) = (Text::new(ECORE_MODEL), graph.metamodel());
        if let Some(source) =
            ecore::classes_for_models(&[&model], &stored, &mut |it| graph.notice(it))?
        {
            graph.define(&source, Accept::Types)?;
        }
    }
    if lacks(graph, ["/Henshin/Trace", "/org.eclipse.emf.henshin.trace/model/trace.ecore"]) {
        let stored = graph.metamodel();
        let source = ecore::read_into(&[&Text::new(TRACE)], &stored, &mut |it| graph.notice(it))?;
        graph.define(&source, Accept::Types)?;
        graph.notice("Henshin's class \"Trace\" is added to the graph's types".to_owned());
    }
    Ok(())
}
