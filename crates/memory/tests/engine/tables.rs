//! Stores a change as `ChangeSet` describes it, checking keys and uniqueness row by row.

use gt_core::{AttrId, TypeId};
use gt_run::{ChangeSet, Created, Key, Merged, Retyped, Value};

use crate::database::{Database, Stored};

fn id(key: &Key) -> i64 {
    let Key::Int(id) = key else { panic!("not an id: {key:?}") };
    *id
}

impl Database {
    pub fn store(&mut self, changes: &ChangeSet) {
        let before = self.elements.clone();
        for deleted in &changes.deleted {
            for key in &deleted.keys {
                let place = self.place(deleted.ty, key);
                assert!(self.metamodel.is_subtype(before[&place].ty, deleted.ty));
                self.elements.remove(&place);
            }
            self.drop_misfits();
        }
        changes.retyped.iter().for_each(|retyped| self.retype(retyped));
        self.drop_misfits();
        let (late, early): (Vec<_>, _) = changes.merged.iter().partition(|it| it.are_survivors_new);
        early.into_iter().for_each(|merged| self.merge(merged));
        for updated in &changes.updated {
            let mut values = updated.values.iter();
            updated.keys.iter().for_each(|key| self.write(key, &updated.attributes, &mut values));
        }
        changes.created.iter().for_each(|created| self.create(created));
        late.into_iter().for_each(|merged| self.merge(merged));
        assert!(self.elements.values().all(|element| self.fits(element.ty, element.ends)));
    }

    fn place(&self, ty: TypeId, key: &Key) -> i64 {
        if !self.metamodel[ty].storage.is_column() {
            return id(key);
        }
        -(id(key) * self.metamodel.types.len() as i64 + i64::from(ty.0))
    }

    fn fits(&self, ty: TypeId, ends: Option<[i64; 2]>) -> bool {
        let wanted = self.metamodel[ty].edge.iter().flat_map(|edge| &edge.ends);
        ends.iter().flatten().zip(wanted).all(|(end, wanted)| {
            self.elements.get(end).is_some_and(|it| self.metamodel.is_subtype(it.ty, wanted.ty))
        })
    }

    /// Cascades as the foreign keys and triggers do.
    fn drop_misfits(&mut self) {
        while let Some((&edge, Stored { ty, ends, .. })) =
            self.elements.iter().find(|(_, it)| !self.fits(it.ty, it.ends))
        {
            let (kind, [source, target]) =
                (self.metamodel[*ty].edge.as_ref().unwrap(), ends.unwrap());
            if kind.is_mandatory {
                self.elements.remove(&source);
            } else if kind.is_containment && !self.elements.contains_key(&source) {
                self.elements.remove(&target);
            }
            self.elements.remove(&edge);
        }
    }

    fn retype(&mut self, retyped: &Retyped) {
        let mut values = retyped.values.iter();
        for (position, key) in retyped.keys.iter().enumerate() {
            let (metamodel, element) = (&self.metamodel, self.elements.get_mut(&id(key)).unwrap());
            let ends = retyped.ends.get(position).map(|ends| ends.each_ref().map(id));
            assert_eq!((element.ty, element.ends), (retyped.from, ends));
            element.ty = retyped.to;
            element.values.retain(|id, _| metamodel[retyped.to].attributes.contains(id));
            assert!(self.fits(retyped.to, ends));
            self.write(key, &retyped.attributes, &mut values);
        }
    }

    fn merge(&mut self, merged: &Merged) {
        for (loser, survivor) in merged.keys.iter().map(id).zip(merged.survivors.iter().map(id)) {
            assert!(
                self.elements.remove(&loser).is_some() && self.elements.contains_key(&survivor)
            );
            let ends = self.elements.values_mut().flat_map(|it| it.ends.iter_mut().flatten());
            ends.filter(|end| **end == loser).for_each(|end| *end = survivor);
        }
    }

    fn create(&mut self, created: &Created) {
        assert!(created.keys.is_sorted_by_key(id));
        let mut values = created.values.iter();
        for (position, key) in created.keys.iter().enumerate() {
            let ends = created.ends.get(position).map(|ends| ends.each_ref().map(id));
            assert!(self.fits(created.ty, ends));
            let element = Stored { ty: created.ty, ends, values: Default::default() };
            assert!(self.elements.insert(self.place(created.ty, key), element).is_none());
            self.write(key, &created.attributes, &mut values);
        }
    }

    fn write(&mut self, key: &Key, attributes: &[AttrId], values: &mut std::slice::Iter<Value>) {
        for (&attribute, value) in attributes.iter().zip(values) {
            let mut others = self.elements.iter().filter(|(other, _)| **other != id(key));
            let must_be_free = self.metamodel[attribute].is_unique && !value.is_null();
            assert!(
                !must_be_free || others.all(|(_, it)| it.values.get(&attribute) != Some(value))
            );
            let element = self.elements.get_mut(&id(key)).unwrap();
            assert!(self.metamodel[element.ty].attributes.contains(&attribute));
            element.values.insert(attribute, value.clone());
        }
    }
}
