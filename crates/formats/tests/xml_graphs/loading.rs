//! From a file through its inferred types to rows.

use std::ops::Range;

use gt_core::{AttrId, Result, TypeId};
use gt_formats::{Batch, Counts, Document, Target, Text, graphml, gxl, load, types_of};

#[derive(Default)]
struct Rows {
    last_id: i64,
    batches: Vec<Batch>,
}

impl Target for Rows {
    fn is_empty(&mut self) -> Result<bool> {
        Ok(true)
    }

    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>> {
        let first = self.last_id.max(floor) + 1;
        self.last_id = first + i64::from(wanted) - 1;
        Ok(first..self.last_id + 1)
    }

    fn insert(&mut self, batches: &[Batch]) -> Result<()> {
        self.batches.extend_from_slice(batches);
        Ok(())
    }

    fn find(&mut self, _: TypeId, _: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        Ok(vec![Vec::new(); labels.len()])
    }

    fn tick(&mut self, _: u64, _: usize) -> Result<()> {
        Ok(())
    }

    fn remark(&mut self, _: String) {}
}

pub fn import(xml: &str) -> (Counts, Vec<Batch>) {
    let text = Text::new(xml);
    let document: Box<dyn Document> = if xml.contains("<gxl") {
        Box::new(gxl::open(&text, None).unwrap())
    } else {
        Box::new(graphml::open(&text, None).unwrap())
    };
    let source = types_of(&*document, &mut |_| {}, &mut || Ok(())).unwrap();
    let mut rows = Rows::default();
    (load(&*document, &crate::metamodel(&source), &mut rows).unwrap(), rows.batches)
}

#[test]
fn both_exports_load_as_the_same_elements() {
    let [graphml, gxl] = crate::export::exports().each_ref().map(|xml| {
        let rows = import(xml).1.into_iter().flat_map(|Batch { ty, ids, ends, .. }| {
            ids.into_iter().enumerate().map(move |(row, id)| (id, ty, ends.get(row).copied()))
        });
        let mut rows: Vec<_> = rows.collect();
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
