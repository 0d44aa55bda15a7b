//! The order of the slots in each layer, and their horizontal positions.

const ORDER_SWEEPS: usize = 24;
const POSITION_SWEEPS: usize = 40;
const VERTEX_GAP: f64 = 28.0;
const EDGE_GAP: f64 = 14.0;

pub const ABOVE: usize = 0;
pub const BELOW: usize = 1;

/// A vertex, or the place where an edge crosses a layer.
#[derive(Default)]
pub struct Slot {
    pub layer: usize,
    pub is_vertex: bool,
    pub x: f64,
    /// The room that it takes to the left and to the right of `x`.
    pub reach: [f64; 2],
    pub height: f64,
    /// In the layers [`ABOVE`] and [`BELOW`].
    pub neighbours: [Vec<Neighbour>; 2],
}

pub struct Neighbour {
    pub slot: usize,
    /// How far right of it this slot stands when the edge between them is straight.
    pub shift: f64,
}

/// Each layer's slots, in an order with few crossings. Sets each `x` to the position in it.
pub fn order(slots: &mut [Slot]) -> Vec<Vec<usize>> {
    let mut layers = depth_first(slots);
    layers.iter().for_each(|layer| number(slots, layer));
    let mut best = (crossings(slots, &layers), layers.clone());
    for sweep in 0..ORDER_SWEEPS {
        let side = sweep % 2;
        for at in sweep_order(layers.len(), side) {
            let layer = &mut layers[at];
            // Ties fall the other way in every second round.
            if sweep % 4 >= 2 {
                layer.reverse();
            }
            let centre = |slot: &Slot| {
                let near = &slot.neighbours[side];
                let sum: f64 = near.iter().map(|neighbour| slots[neighbour.slot].x).sum();
                (!near.is_empty()).then(|| sum / near.len() as f64)
            };
            let mut movable: Vec<_> =
                layer.iter().filter_map(|&at| Some((centre(&slots[at])?, at))).collect();
            movable.sort_by(|a, b| a.0.total_cmp(&b.0));
            if sweep % 4 >= 2 {
                layer.reverse();
            }
            let places = layer.iter_mut().filter(|at| !slots[**at].neighbours[side].is_empty());
            places.zip(movable).for_each(|(place, (_, at))| *place = at);
            number(slots, layer);
        }
        let count = crossings(slots, &layers);
        if count < best.0 {
            best = (count, layers.clone());
        }
    }
    best.1.iter().for_each(|layer| number(slots, layer));
    best.1
}

fn sweep_order(count: usize, from: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |at| if from == ABOVE { at } else { count - 1 - at })
}

fn number(slots: &mut [Slot], layer: &[usize]) {
    layer.iter().enumerate().for_each(|(position, &at)| slots[at].x = position as f64);
}

/// A first order, in which a tree has no crossings.
fn depth_first(slots: &[Slot]) -> Vec<Vec<usize>> {
    let mut layers = vec![Vec::new(); slots.iter().map(|slot| slot.layer + 1).max().unwrap_or(0)];
    let mut is_placed = vec![false; slots.len()];
    let mut open: Vec<_> = (0..slots.len()).rev().collect();
    while let Some(at) = open.pop() {
        if !std::mem::replace(&mut is_placed[at], true) {
            layers[slots[at].layer].push(at);
            for near in &slots[at].neighbours {
                open.extend(near.iter().rev().map(|neighbour| neighbour.slot));
            }
        }
    }
    layers
}

fn crossings(slots: &[Slot], layers: &[Vec<usize>]) -> usize {
    gt_core::checkpoint();
    let mut count = 0;
    for layer in layers {
        // The lower ends of the edges from the slots so far, in ascending order.
        let mut ends: Vec<f64> = Vec::new();
        for &at in layer {
            let own = || slots[at].neighbours[BELOW].iter().map(|below| slots[below.slot].x);
            count +=
                own().map(|x| ends.len() - ends.partition_point(|&end| end <= x)).sum::<usize>();
            own().for_each(|x| ends.insert(ends.partition_point(|&end| end <= x), x));
        }
    }
    count
}

/// Sets each `x`, so that edges are nearly straight and slots keep their distance.
pub fn position(slots: &mut [Slot], layers: &[Vec<usize>]) {
    for sweep in 0..POSITION_SWEEPS {
        let side = sweep % 2;
        // Looking one way moves whole subtrees. Looking both ways then evens out the bends.
        let is_one_way = sweep < POSITION_SWEEPS / 2;
        for at in sweep_order(layers.len(), side) {
            let wishes: Vec<_> = (layers[at].iter())
                .map(|&at| wish(slots, &slots[at], is_one_way.then_some(side)))
                .collect();
            settle(slots, &layers[at], &wishes);
        }
    }
}

/// Where a slot would like to stand, and how much.
fn wish(slots: &[Slot], slot: &Slot, side: Option<usize>) -> (f64, f64) {
    let sides = match side {
        Some(side) if !slot.neighbours[side].is_empty() => &slot.neighbours[side..=side],
        _ => &slot.neighbours[..],
    };
    let mut places: Vec<_> =
        sides.iter().flatten().map(|near| slots[near.slot].x + near.shift).collect();
    places.sort_by(f64::total_cmp);
    match places.len() {
        0 => (slot.x, 1.0),
        count => ((places[(count - 1) / 2] + places[count / 2]) / 2.0, count as f64),
    }
}

/// The positions nearest to the wishes that keep the order: slots that collide move as one group.
fn settle(slots: &mut [Slot], layer: &[usize], wishes: &[(f64, f64)]) {
    gt_core::checkpoint();
    let mut packed = vec![0.0];
    for (at, pair) in layer.windows(2).enumerate() {
        let (left, right) = (&slots[pair[0]], &slots[pair[1]]);
        let gap = if left.is_vertex && right.is_vertex { VERTEX_GAP } else { EDGE_GAP };
        packed.push(packed[at] + left.reach[1] + gap + right.reach[0]);
    }
    // Each has its first slot, its shift from the packed positions, and its weight.
    let mut groups: Vec<(usize, f64, f64)> = Vec::new();
    for (at, &(x, weight)) in wishes.iter().enumerate() {
        let mut group = (at, x - packed[at], weight);
        while let Some((first, shift, weight)) = groups.pop_if(|last| last.1 > group.1) {
            let total = weight + group.2;
            group = (first, (shift * weight + group.1 * group.2) / total, total);
        }
        groups.push(group);
    }
    let mut end = layer.len();
    for &(first, shift, _) in groups.iter().rev() {
        (first..end).for_each(|at| slots[layer[at]].x = packed[at] + shift);
        end = first;
    }
}

/// The least and the greatest `x` that an edge's slot can have while the others stay.
pub fn leeway(slots: &[Slot], layers: &[Vec<usize>], at: usize) -> [f64; 2] {
    let slot = &slots[at];
    let layer = &layers[slot.layer];
    let position = layer.partition_point(|&other| slots[other].x < slot.x);
    let left = layer[..position].last().map(|&left| slots[left].x + slots[left].reach[1]);
    let right = layer.get(position + 1).map(|&right| slots[right].x - slots[right].reach[0]);
    [
        left.map_or(f64::MIN, |border| border + EDGE_GAP + slot.reach[0]),
        right.map_or(f64::MAX, |border| border - EDGE_GAP - slot.reach[1]),
    ]
}
