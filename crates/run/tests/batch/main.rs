//! Effects that meet, and their grouping for storage.

mod cascades;
mod reshaping;

use gt_core::*;
use gt_run::{Batch, ChangeSet, Created, Deleted, Element, Key, Resolver, Updated, Value};

const NODE: TypeId = TypeId(0);
const LINK: TypeId = TypeId(1);
/// Leads from a node to a link.
const NOTE: TypeId = TypeId(2);
/// The two subtypes of `node`, and a node type of another family.
const BOX: TypeId = TypeId(3);
const BAG: TypeId = TypeId(4);
const PLACE: TypeId = TypeId(5);
/// Leads from a place to a place.
const ROAD: TypeId = TypeId(6);
const SIZE: AttrId = AttrId(0);
const RANK: AttrId = AttrId(1);
const WEIGHT: AttrId = AttrId(2);
const BOX_LABEL: AttrId = AttrId(3);
const BAG_LABEL: AttrId = AttrId(4);
const PLACE_SIZE: AttrId = AttrId(5);
/// Has another type than `RANK`.
const PLACE_RANK: AttrId = AttrId(6);
/// The pattern is `(a)-[e:link]->(b)`, and the other variables are for new elements.
const A: VarId = VarId(0);
const B: VarId = VarId(1);
const E: VarId = VarId(2);
const NEW_LINK: VarId = VarId(3);
const NEW_NOTE: VarId = VarId(4);
const NEW_NODE: VarId = VarId(5);

fn metamodel() -> Metamodel {
    let ty = |id, name: &str, ends: Option<[TypeId; 2]>| Type {
        storage: gt_core::Storage::Table,
        name: Name::unquoted(name),
        comment: None,
        is_abstract: false,

        supertypes: vec![],
        ancestors: vec![id],
        descendants: vec![id],
        family: id,
        attributes: vec![],
        edge: ends.map(|ends| EdgeType {
            ends: ends.map(|ty| EndType {
                reference: None,
                ty,
                is_exclusive: false,
                degree: Bounds::default(),
            }),
            is_unique: false,
            is_unique_both_ways: false,
            is_one_both_ways: false,
            is_containment: false,
            is_mandatory: false,
            position: None,
        }),
        table: name.into(),
    };
    let attribute = |(name, owner): (&str, TypeId)| Attribute {
        is_generated: false,
        name: Name::unquoted(name),
        owner,
        column: name.into(),
        ty: ScalarType::Sql("int".into()),
        is_not_null: false,
        is_unique: false,
        is_indexed: false,
        default: None,
    };
    let mut metamodel = Metamodel::default();
    metamodel.types = vec![
        ty(NODE, "node", None),
        ty(LINK, "link", Some([NODE, NODE])),
        ty(NOTE, "note", Some([NODE, LINK])),
        ty(BOX, "box", None),
        ty(BAG, "bag", None),
        ty(PLACE, "place", None),
        ty(ROAD, "road", Some([PLACE, PLACE])),
    ];
    metamodel.attributes = [
        ("size", NODE),
        ("rank", NODE),
        ("weight", LINK),
        ("label", BOX),
        ("label", BAG),
        ("size", PLACE),
        ("rank", PLACE),
    ]
    .map(attribute)
    .into();
    metamodel.attributes[PLACE_RANK.index()].ty = ScalarType::Sql("text".into());
    for subtype in [BOX, BAG] {
        metamodel.types[NODE.index()].descendants.push(subtype);
        let ty = &mut metamodel.types[subtype.index()];
        (ty.supertypes, ty.ancestors, ty.family) = (vec![NODE], vec![NODE, subtype], NODE);
    }
    for ty in &mut metamodel.types {
        let all = (0..).map(AttrId).zip(&metamodel.attributes);
        ty.attributes =
            all.filter(|(_, it)| ty.ancestors.contains(&it.owner)).map(|it| it.0).collect();
    }
    metamodel.tabulate_losses();
    metamodel
}

fn rule(deletions: &[VarId], sets: &[(VarId, AttrId)], creations: Vec<Creation>) -> Rule {
    let assign = |&(variable, attribute)| Assignment { variable, attribute, value: Expr::Null };
    let mut atoms = Vec::from([A, B, E].map(Atom::Element));
    atoms.push(Atom::Edge(PatternEdge::forward(E, [A, B], &[LINK])));
    let mut effects = Vec::from_iter(deletions.iter().copied().map(Effect::Delete));
    effects.extend(creations.into_iter().map(Effect::Create));
    effects.extend(sets.iter().map(assign).map(Effect::Set));
    Rule {
        name: Name::unquoted("R"),
        kind: RuleKind::Rule,
        comment: None,
        parameters: vec![],
        variables: [NODE, NODE, LINK, LINK, NOTE, NODE]
            .map(|ty| Variable { types: vec![ty], ..Variable::default() })
            .into(),
        query: Query { atoms },
        action: Action::new(effects),
        required: vec![],
        outputs: vec![],
        is_distinct: false,
        origin: None,
        imports: Vec::new(),
        predicates: Default::default(),
    }
}

/// Takes values to be equal if their magnitudes are.
struct Magnitudes;

impl Resolver<Element> for Magnitudes {
    fn are_equal(&mut self, _: AttrId, a: &Value, b: &Value) -> Result<bool> {
        let (Value::Int(a), Value::Int(b)) = (a, b) else { panic!("asked to compare NULL") };
        Ok(a.abs() == b.abs())
    }

    fn precedes(&mut self, a: &Element, b: &Element) -> Result<bool> {
        Ok(matches!((&a.key, &b.key), (Key::Int(a), Key::Int(b)) if a < b))
    }
}

/// A match is the keys of `a`, `b` and `e`, and its values. New keys count from 1001, and 0 stands
/// for NULL.
fn rewrite(rule: &Rule, matches: &[([i64; 3], Vec<i64>)]) -> Result<Batch<Element>> {
    // Only what the effects use is bound, and the ends of such an edge.
    let mut needed = rule.action.parts().free_variables();
    needed.retain(|&it| rule.query.declares(it));
    if needed.contains(&E) {
        needed.extend([A, B]);
    }
    let (mut batch, mut last) = (Batch::new(), 1000);
    for (keys, values) in matches {
        let mut elements = vec![None; rule.variables.len()];
        for &variable in &needed {
            let key = Key::Int(keys[variable.index()]);
            elements[variable.index()] = Some(Element { family: rule[variable].types[0], key });
        }
        let values = values.iter().map(|&n| if n == 0 { Value::Null } else { Value::Int(n) });
        batch.begin_match();
        batch.add(rule, &rule.action, &mut elements, values, &mut |family| {
            last += 1;
            Ok(Element { family, key: Key::Int(last) })
        })?;
    }
    batch.resolve(&metamodel(), &mut Magnitudes)?;
    Ok(batch)
}

fn changes(rule: &Rule, matches: &[([i64; 3], Vec<i64>)]) -> ChangeSet {
    rewrite(rule, matches).unwrap().into_changes(&metamodel(), &mut reshaping::describe).unwrap()
}

fn keys(ids: &[i64]) -> Vec<Key> {
    ids.iter().copied().map(Key::Int).collect()
}

fn updated(ty: TypeId, attributes: &[AttrId], ids: &[i64], values: &[i64]) -> Updated {
    let values = values.iter().copied().map(Value::Int).collect();
    Updated { ty, attributes: attributes.to_vec(), keys: keys(ids), values }
}

#[test]
fn deletion_wins_over_sets_and_new_edges() {
    let values = vec![(WEIGHT, Expr::Null)];
    let link = Creation { place: None, variable: NEW_LINK, ty: LINK, ends: Some([B, B]), values };
    let note = Creation {
        place: None,
        variable: NEW_NOTE,
        ty: NOTE,
        ends: Some([B, NEW_LINK]),
        values: vec![],
    };
    let rule = rule(&[A, E], &[(B, SIZE)], vec![link, note]);
    let matches = [([1, 2, 10], vec![5, 6]), ([1, 2, 11], vec![5, 7]), ([2, 3, 12], vec![8, 9])];

    let batch = rewrite(&rule, &matches).unwrap();
    assert_eq!((batch.deletions().len(), batch.assignments().len()), (5, 1));
    assert_eq!(batch.abandoned().count(), 4);
    let made: Vec<_> = batch.creations().map(|new| (new.ty, new.values.to_vec())).collect();
    assert_eq!(made, [(LINK, vec![Value::Int(8)]), (NOTE, vec![])]);

    let created = |ty, attributes, id, ends: [i64; 2], values| Created {
        ty,
        attributes,
        keys: keys(&[id]),
        ends: vec![ends.map(Key::Int)],
        values,
    };
    let expected = ChangeSet {
        deleted: vec![
            Deleted { ty: LINK, keys: keys(&[10, 11, 12]) },
            Deleted { ty: NODE, keys: keys(&[1, 2]) },
        ],
        updated: vec![updated(NODE, &[SIZE], &[3], &[9])],
        created: vec![
            created(LINK, vec![WEIGHT], 1005, [3, 3], vec![Value::Int(8)]),
            created(NOTE, vec![], 1006, [3, 1005], vec![]),
        ],
        ..ChangeSet::default()
    };
    assert_eq!(changes(&rule, &matches), expected);
}

#[test]
fn an_edge_that_goes_with_its_end_counts_as_deleted() {
    let note =
        Creation { place: None, variable: NEW_NOTE, ty: NOTE, ends: Some([B, E]), values: vec![] };
    let rule = rule(&[A], &[(E, WEIGHT), (E, WEIGHT)], vec![note]);
    let deleted = vec![Deleted { ty: NODE, keys: keys(&[1]) }];
    let expected = ChangeSet { deleted, ..ChangeSet::default() };
    assert_eq!(changes(&rule, &[([1, 2, 10], vec![5, 6])]), expected);
}

#[test]
fn sets_must_agree_in_batches_of_every_size() {
    let rule = rule(&[], &[(A, SIZE)], vec![]);
    for size in 1..30 {
        let with = |value| {
            let twice = (1..=size).chain(1..=size).map(|id| ([id, 0, 0], vec![id]));
            rewrite(&rule, &twice.chain([([size, 0, 0], vec![value])]).collect::<Vec<_>>())
        };
        let kept = with(-size).unwrap();
        let values = kept.assignments().iter().map(|set| set.value.clone());
        assert!(values.eq((1..=size).map(Value::Int)));
        for other in [99, 0] {
            let error = with(other).unwrap_err();
            assert_eq!(error.code, SqlState::CARDINALITY_VIOLATION);
            assert!(error.message.contains("\"size\""), "{error}");
        }
    }
}

#[test]
fn an_element_is_updated_once_with_all_its_new_values() {
    let rule = rule(&[], &[(B, RANK), (A, SIZE)], vec![]);
    let matches = [([1, 2, 0], vec![5, 6]), ([2, 3, 0], vec![7, 8]), ([4, 3, 0], vec![7, 9])];
    let expected = [
        updated(NODE, &[SIZE, RANK], &[2], &[8, 5]),
        updated(NODE, &[SIZE], &[1, 4], &[6, 9]),
        updated(NODE, &[RANK], &[3], &[7]),
    ];
    assert_eq!(changes(&rule, &matches).updated, expected);
}
