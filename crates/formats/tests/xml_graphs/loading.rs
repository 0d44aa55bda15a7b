//! From a file through its inferred types to rows.

use gt_formats::{Counts, Format, Options, Text, open, types_of};

use crate::mock::Graph;

pub fn import(xml: &str) -> (Counts, Graph) {
    let (text, options) = (Text::new(xml), Options::default());
    let Ok(Format::Graph(format)) = Format::of(&text) else { panic!("{xml}") };
    let document = open(&text, format, None, &options).unwrap();
    let mut graph = Graph::new(&types_of(&*document, &mut |_| {}, &mut || Ok(())).unwrap());
    (graph.load(&*document).unwrap(), graph)
}

#[test]
fn both_exports_load_as_the_same_elements() {
    let [graphml, gxl] = crate::export::exports().each_ref().map(|xml| {
        let mut rows: Vec<_> =
            import(xml).1.rows.iter().map(|it| (it.id, it.ty, it.ends)).collect();
        rows.sort();
        rows
    });
    assert_eq!(graphml, gxl);
    assert_eq!(graphml.iter().map(|row| row.0).collect::<Vec<_>>(), [1, 1, 2, 3, 4, 5, 6]);
}

#[test]
fn nesting_and_roles_are_not_counted() {
    assert_eq!(import(crate::graphml::YED).0, Counts { nodes: 2, edges: 1, relations: 0 });
    assert_eq!(import(crate::gxl::NESTED).0, Counts { nodes: 3, edges: 2, relations: 1 });
}
