//! Merging, retyping and `foreach`.

use gt_run::{Merged, Retyped, StoredElement, Trace};

use super::*;

/// Every node is a box whose attributes are 10, 20 and 30 times its key. Every link leads from 1 to 2.
pub fn describe(family: TypeId, keys: &[Key]) -> Result<Vec<Option<StoredElement>>> {
    let stored = |key: &Key| match (family, key) {
        (NODE, &Key::Int(id)) => {
            let values =
                [SIZE, RANK, BOX_LABEL].into_iter().zip(ints(&[10 * id, 20 * id, 30 * id]));
            StoredElement { ty: BOX, ends: None, values: values.collect() }
        }
        _ => StoredElement { ty: LINK, ends: Some([1, 2].map(Key::Int)), values: vec![] },
    };
    Ok(keys.iter().map(stored).map(Some).collect())
}

fn ints(values: &[i64]) -> Vec<Value> {
    values.iter().copied().map(Value::Int).collect()
}

fn merge(variable: VarId, into: VarId) -> Action {
    Action::new(vec![Effect::Merge(gt_core::Merge::without_clauses(variable, into))])
}

fn retype(variable: VarId, ty: TypeId) -> Action {
    Action::new(vec![Effect::Retype(variable, ty)])
}

fn delete(variable: VarId) -> Action {
    rule(&[variable], &[], vec![]).action
}

fn set(variable: VarId, attribute: AttrId) -> Action {
    rule(&[], &[(variable, attribute)], vec![]).action
}

fn create(variable: VarId, ty: TypeId, ends: Option<[VarId; 2]>, given: &[AttrId]) -> Action {
    let values = given.iter().map(|&attribute| (attribute, Expr::Null)).collect();
    rule(&[], &[], vec![Creation { place: None, variable, ty, ends, values }]).action
}

/// A level of effects, with the keys of `a` and `b`, and the value that it writes.
type Level = (Action, [i64; 2], i64);

/// Makes each level a `foreach` of one match, in which `e` is 10.
fn resolve(levels: &[Level], trace: &Trace) -> Result<Batch<Element>> {
    let mut rule = rule(&[], &[], vec![]);
    let foreach = |level: &Level| Effect::ForEach(Query::default(), level.0.clone());
    rule.action.effects = levels.iter().map(foreach).collect();
    let (mut batch, mut last) = (Batch::new(), 1000);
    let mut elements = vec![None; rule.variables.len()];
    batch.begin_match();
    trace.begin_match(RuleId(0));
    for (effects, [a, b], value) in levels {
        elements[..3]
            .clone_from_slice(&[(NODE, *a), (NODE, *b), (LINK, 10)].map(|it| Some(element(it))));
        let values = ints(&[*value]);
        batch.add(&rule, effects, &mut elements, values.iter().cloned(), &mut |family| {
            last += 1;
            Ok(element((family, last)))
        })?;
        trace.add(&rule, effects, &elements, &values);
    }
    batch.resolve(&metamodel(), &mut Magnitudes)?;
    trace.abandon(batch.abandoned());
    Ok(batch)
}

fn element((family, id): (TypeId, i64)) -> Element {
    Element { family, key: Key::Int(id) }
}

fn outcome(levels: &[Level]) -> Result<ChangeSet, SqlState> {
    let batch = resolve(levels, &Trace::default());
    batch.and_then(|it| it.into_changes(&metamodel(), &mut describe)).map_err(|error| error.code)
}

fn merges(pairs: &[[i64; 2]]) -> Vec<Level> {
    pairs.iter().map(|&pair| (merge(A, B), pair, 0)).collect()
}

fn merged(losers: &[i64], survivors: &[i64], are_survivors_new: bool) -> Vec<Merged> {
    vec![Merged {
        family: NODE,
        keys: keys(losers),
        survivors: keys(survivors),
        are_survivors_new,
        retains: false,
    }]
}

fn created(
    ty: TypeId,
    id: i64,
    ends: &[[i64; 2]],
    attributes: &[AttrId],
    values: &[i64],
) -> Created {
    let ends = ends.iter().map(|ends| ends.map(Key::Int)).collect();
    Created { ty, attributes: attributes.to_vec(), keys: keys(&[id]), ends, values: ints(values) }
}

#[test]
fn one_node_survives_each_group_of_merges() {
    let of = |pairs: &[[i64; 2]]| outcome(&merges(pairs)).unwrap().merged;
    assert_eq!(of(&[[1, 1]]), []);
    assert_eq!(of(&[[1, 2], [2, 3], [3, 3], [1, 2]]), merged(&[1, 2], &[3, 3], false));
    assert_eq!(of(&[[1, 5], [1, 4], [7, 8]]), merged(&[1, 5, 7], &[4, 4, 8], false));
    assert_eq!(of(&[[3, 2], [2, 4], [4, 3]]), merged(&[3, 4], &[2, 2], false));
    assert_eq!(of(&[[1, 2], [2, 1], [2, 9]]), merged(&[1, 2], &[9, 9], false));
    let chain: Vec<_> = (0..2000).map(|id| [id, id + 1]).collect();
    assert_eq!(of(&chain)[0].survivors, keys(&[2000; 2000]));
}

#[test]
fn a_group_goes_with_its_survivor_but_not_with_another_member() {
    let deleting = |id| {
        let link = create(NEW_LINK, LINK, Some([A, B]), &[]);
        let more = vec![(delete(A), [id, 0], 0), (link, [2, 7], 0)];
        outcome(&[merges(&[[1, 2], [2, 3]]), more].concat()).unwrap()
    };
    let deleted = |ids| vec![Deleted { ty: NODE, keys: keys(ids) }];
    assert_eq!(deleting(3), ChangeSet { deleted: deleted(&[3, 1, 2]), ..ChangeSet::default() });
    let merged = merged(&[1], &[3], false);
    assert_eq!(deleting(2), ChangeSet { deleted: deleted(&[2]), merged, ..ChangeSet::default() });
}

#[test]
fn a_merged_node_hands_on_only_its_new_edges() {
    let levels = [
        (set(A, SIZE), [1, 2], 5),
        (set(A, SIZE), [1, 2], 6),
        (retype(A, BAG), [1, 2], 0),
        (create(NEW_LINK, LINK, Some([A, B]), &[]), [1, 2], 0),
        (merge(A, B), [1, 2], 0),
    ];
    let (merged, created) =
        (merged(&[1], &[2], false), vec![created(LINK, 1001, &[[2, 2]], &[], &[])]);
    assert_eq!(outcome(&levels), Ok(ChangeSet { merged, created, ..ChangeSet::default() }));
}

#[test]
fn a_new_node_that_is_merged_away_is_never_made() {
    let once = [(create(NEW_NODE, NODE, None, &[]), [1, 2], 0), (merge(A, NEW_NODE), [1, 2], 0)];
    let (merged, created) = (merged(&[1], &[1001], true), vec![created(NODE, 1001, &[], &[], &[])]);
    let expected = ChangeSet { merged, created, ..ChangeSet::default() };
    assert_eq!(outcome(&[once.clone(), once].concat()), Ok(expected));
}

#[test]
fn a_foreach_completes_an_element_that_is_created_outside_it() {
    let with = |attribute, value| {
        let changes = outcome(&[
            (create(NEW_NODE, NODE, None, &[SIZE]), [1, 2], 5),
            (create(NEW_LINK, LINK, Some([A, B]), &[WEIGHT]), [1, 2], 9),
            (set(NEW_NODE, RANK), [1, 2], 6),
            (set(NEW_NODE, attribute), [1, 2], value),
        ]);
        changes.map(|changes| (changes.updated, changes.created))
    };
    let node = created(NODE, 1001, &[], &[SIZE, RANK], &[5, 6]);
    let expected = Ok((vec![], vec![node, created(LINK, 1002, &[[1, 2]], &[WEIGHT], &[9])]));
    assert_eq!(with(SIZE, -5), expected);
    assert_eq!(with(RANK, 6), expected);
    assert_eq!(with(SIZE, 7), Err(SqlState::CARDINALITY_VIOLATION));
    assert_eq!(with(RANK, 7), Err(SqlState::CARDINALITY_VIOLATION));
}

#[test]
fn retyping_within_a_family_writes_the_rows_that_are_new() {
    let levels = [
        (retype(A, BAG), [1, 0], 0),
        (retype(A, BAG), [1, 0], 0),
        (retype(A, BAG), [2, 0], 0),
        (retype(A, BOX), [3, 0], 0),
        (retype(A, NODE), [4, 0], 0),
        (set(A, SIZE), [1, 0], 5),
        (set(A, BOX_LABEL), [2, 0], 6),
        (set(A, BOX_LABEL), [3, 0], 7),
        (set(A, BOX_LABEL), [4, 0], 8),
    ];
    let to = |to, attributes, ids, values| Retyped {
        from: BOX,
        to,
        attributes,
        keys: keys(ids),
        ends: vec![],
        values: ints(values),
    };
    let expected = ChangeSet {
        retyped: vec![to(NODE, vec![], &[4], &[]), to(BAG, vec![BAG_LABEL], &[1, 2], &[30, 6])],
        updated: vec![updated(NODE, &[SIZE], &[1], &[5]), updated(BOX, &[BOX_LABEL], &[3], &[7])],
        ..ChangeSet::default()
    };
    assert_eq!(outcome(&levels), Ok(expected));
}

#[test]
fn an_element_takes_one_new_type_unless_it_is_deleted() {
    let mut levels = vec![(retype(A, BAG), [1, 2], 0), (retype(B, BOX), [2, 1], 0)];
    assert_eq!(outcome(&levels), Err(SqlState::CARDINALITY_VIOLATION));
    levels.push((delete(A), [1, 2], 0));
    assert_eq!(outcome(&levels).unwrap().retyped, []);
}

#[test]
fn retyping_to_another_family_replaces_the_element_and_loses_its_edges() {
    let levels = [
        retype(A, PLACE),
        set(A, RANK),
        set(E, WEIGHT),
        create(NEW_NOTE, NOTE, Some([B, E]), &[]),
        create(NEW_LINK, ROAD, Some([A, A]), &[]),
    ]
    .map(|effects| (effects, [1, 2], 5));
    let expected = ChangeSet {
        deleted: vec![Deleted { ty: BOX, keys: keys(&[1]) }],
        created: vec![
            created(PLACE, 1, &[], &[PLACE_SIZE], &[10]),
            created(ROAD, 1002, &[[1, 1]], &[], &[]),
        ],
        ..ChangeSet::default()
    };
    assert_eq!(outcome(&levels), Ok(expected));

    let mut shown = [(NODE, 1), (NODE, 2)].map(|it| Some(element(it)));
    resolve(&levels, &Trace::default()).unwrap().update_families(&metamodel(), &mut shown);
    assert_eq!(shown, [(PLACE, 1), (NODE, 2)].map(|it| Some(element(it))));
}

#[test]
fn edges_must_fit_what_their_ends_become() {
    let of = |effects: &[Action]| {
        outcome(&effects.iter().map(|it| (it.clone(), [1, 2], 0)).collect::<Vec<_>>())
    };
    let misfit = Err(SqlState::FOREIGN_KEY_VIOLATION);
    assert_eq!(of(&[retype(A, PLACE), create(NEW_LINK, LINK, Some([B, A]), &[])]), misfit);
    assert_eq!(
        of(&[retype(A, PLACE), create(NEW_LINK, ROAD, Some([A, A]), &[]), merge(A, B)]),
        misfit
    );
    assert_eq!(of(&[retype(E, ROAD), retype(A, PLACE)]), misfit);
    let all = of(&[retype(E, ROAD), retype(A, PLACE), retype(B, PLACE)]).unwrap();
    assert_eq!(all.created.last(), Some(&created(ROAD, 10, &[[1, 2]], &[], &[])));
    assert_eq!(of(&[retype(E, ROAD), delete(A)]).unwrap().created, []);
}

#[test]
fn a_trace_lists_each_change_of_a_match_once() {
    let levels = [
        (delete(A), [1, 2], 0),
        (delete(B), [2, 1], 0),
        (merge(A, B), [3, 4], 0),
        (merge(A, B), [5, 5], 0),
        (create(NEW_LINK, LINK, Some([A, B]), &[]), [1, 2], 0),
        (create(NEW_NODE, NODE, None, &[SIZE]), [1, 2], 6),
        (set(B, RANK), [1, 2], 7),
        (retype(B, BAG), [1, 2], 0),
    ];
    let trace = Trace::default();
    resolve(&levels, &trace).unwrap();
    let [step] = &trace.take()[..] else { panic!("one match is one step") };
    let node = |id| element((NODE, id));
    assert_eq!(step.elements[..2], [Some(node(1)), Some(node(2))]);
    assert_eq!(step.deleted, [(NODE, node(1)), (NODE, node(3))]);
    assert_eq!(step.created, [(NODE, node(1002))]);
    assert_eq!(step.assigned, [(NODE, node(2), RANK, Value::Int(7))]);
    assert_eq!(step.retyped, [(NODE, node(2), BAG)]);
}
