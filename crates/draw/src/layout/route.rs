//! One component, from its ranks to its boxes and curves.
//!
//! Each edge becomes a *chain* of slots, one in each layer that it crosses. Once the slots are in
//! order, each vertex gets its *ports*, the points on its border at which chains begin or end. The
//! slots then get their horizontal positions, and each layer gets its *band*, the height that it
//! fills. Last, each edge's curve is drawn through its chain.

use super::chain::Chain;
use super::layers::{self, ABOVE, BELOW, Neighbour, Slot};
use super::{Edge, Layout, Point, Rectangle, Route, Size, Vertex};

/// The straight piece at the end of an edge, which holds its tip.
const STUB: f64 = 14.0;
const PORT_WIDTH: f64 = 18.0;
/// Ports without labels move closer together rather than take more than this.
const WIDEST_PORTS: f64 = 240.0;
const LABEL_GAP: f64 = 6.0;
const LOOP: Size = [30.0, 20.0];

struct Component<'a> {
    vertices: Vec<Vertex>,
    edges: &'a [Edge],
    /// The vertices come first.
    slots: Vec<Slot>,
    chains: Vec<Chain>,
    /// By vertex, the edges that are loops at it.
    loops: Vec<Vec<usize>>,
}

pub fn lay_out(vertices: &[Vertex], edges: &[Edge], ranks: &[usize]) -> Layout {
    let slot = |rank: &usize| Slot { layer: 2 * rank, is_vertex: true, ..Slot::default() };
    let mut component = Component {
        vertices: vertices.to_vec(),
        edges,
        slots: ranks.iter().map(slot).collect(),
        chains: Vec::new(),
        loops: vec![Vec::new(); vertices.len()],
    };
    (0..edges.len()).for_each(|edge| component.add_chain(edge));
    let layers = layers::order(&mut component.slots);
    (0..vertices.len()).for_each(|vertex| component.make_room(vertex));
    for (edge, chain) in edges.iter().zip(&component.chains).filter(|(_, c)| !c.slots.is_empty()) {
        let slot = &mut component.slots[chain.label_slot()];
        slot.reach[usize::from(chain.is_label_right)] = room(edge.label);
        slot.height = edge.label[1];
    }
    layers::position(&mut component.slots, &layers);
    for chain in &mut component.chains {
        chain.straighten(&mut component.slots, &layers);
    }
    component.draw(&layers)
}

/// The room beside a line that a label takes.
fn room(label: Size) -> f64 {
    if label[0] > 0.0 { label[0] + LABEL_GAP } else { 0.0 }
}

/// The height that a loop takes at the side of its vertex.
fn loop_height(edge: &Edge) -> f64 {
    let end_label = edge.end_labels[0][1].max(edge.end_labels[1][1]);
    (LOOP[1] + 2.0 * end_label).max(edge.label[1]) + 2.0 * LABEL_GAP
}

fn loop_width(edge: &Edge) -> f64 {
    LOOP[0].max(room(edge.end_labels[0])).max(room(edge.end_labels[1]))
}

impl Component<'_> {
    fn add_chain(&mut self, at: usize) {
        gt_core::checkpoint();
        let edge = &self.edges[at];
        let upper_end =
            usize::from(self.slots[edge.ends[0]].layer > self.slots[edge.ends[1]].layer);
        let (upper, lower) = (edge.ends[upper_end], edge.ends[1 - upper_end]);
        if upper == lower {
            self.loops[upper].push(at);
            return self.chains.push(Chain::default());
        }
        let mut chain = Chain { slots: vec![upper], upper_end, ..Chain::default() };
        for layer in self.slots[upper].layer + 1..self.slots[lower].layer {
            chain.slots.push(self.slots.len());
            self.slots.push(Slot { layer, ..Slot::default() });
        }
        chain.slots.push(lower);
        for pair in chain.slots.windows(2) {
            self.slots[pair[0]].neighbours[BELOW].push(Neighbour { slot: pair[1], shift: 0.0 });
            self.slots[pair[1]].neighbours[ABOVE].push(Neighbour { slot: pair[0], shift: 0.0 });
        }
        self.chains.push(chain);
    }

    /// Gives a vertex its ports, and the size that they and its loops need.
    fn make_room(&mut self, vertex: usize) {
        self.add_ports(vertex, 0);
        self.add_ports(vertex, 1);
        let loops = || self.loops[vertex].iter().map(|&at| &self.edges[at]);
        let size = &mut self.vertices[vertex].size;
        size[1] = size[1].max(loops().map(loop_height).sum());
        let beside = loops().map(|edge| loop_width(edge) + room(edge.label)).fold(0.0, f64::max);
        let slot = &mut self.slots[vertex];
        (slot.reach, slot.height) = ([size[0] / 2.0, size[0] / 2.0 + beside], size[1]);
    }

    /// For the chains of which it is the upper (0) or the lower (1) end.
    fn add_ports(&mut self, vertex: usize, level: usize) {
        let mut attached: Vec<_> = (self.chains.iter().enumerate())
            .filter_map(|(at, chain)| match (level, &chain.slots[..]) {
                (0, &[end, next, ..]) | (1, &[.., next, end]) if end == vertex => Some((at, next)),
                _ => None,
            })
            .collect();
        attached.sort_by(|a, b| self.slots[a.1].x.total_cmp(&self.slots[b.1].x));
        let is_shared = |at: usize| level == 0 && self.edges[at].is_inheritance;
        let shared: Vec<_> =
            attached.iter().map(|&(at, _)| at).filter(|&at| is_shared(at)).collect();
        let leader = shared.get(shared.len() / 2).copied();
        let owners: Vec<_> = (attached.iter().map(|&(at, _)| at))
            .filter(|&at| !is_shared(at) || Some(at) == leader)
            .collect();

        let label = |chain: &Chain, at: usize| room(chain.end_label(&self.edges[at], level));
        let labels: f64 = owners.iter().map(|&at| label(&self.chains[at], at)).sum();
        let ports = (PORT_WIDTH * owners.len() as f64).min(WIDEST_PORTS);
        let is_diamond = self.vertices[vertex].is_diamond;
        let width = &mut self.vertices[vertex].size[0];
        *width = width.max(labels + ports);
        let pitch = (*width - labels) / owners.len() as f64;
        let mut left = -*width / 2.0;
        for &at in &owners {
            self.chains[at].ports[level] = left + pitch / 2.0;
            if !is_diamond && !is_shared(at) && label(&self.chains[at], at) == 0.0 {
                self.chains[at].play[level] = ((pitch - PORT_WIDTH) / 2.0).max(0.0);
            }
            left += pitch + label(&self.chains[at], at);
        }
        if let [_, .., last] = owners[..] {
            self.chains[last].is_label_right = true;
        }
        if let [only] = owners[..] {
            let rightmost = *width / 2.0 - label(&self.chains[only], only);
            self.chains[only].ports[level] = rightmost.min(0.0);
        }
        for (at, next) in attached {
            let port = self.chains[leader.filter(|_| is_shared(at)).unwrap_or(at)].ports[level];
            self.chains[at].ports[level] = port;
            self.slots[next].neighbours[level][0].shift = port;
            let near = self.slots[vertex].neighbours[1 - level].iter_mut();
            near.filter(|near| near.slot == next).for_each(|near| near.shift = -port);
        }
    }

    /// The top and the bottom of each layer, with its stubs and end labels.
    fn bands(&self, layers: &[Vec<usize>]) -> Vec<Band> {
        let mut margins = vec![[0.0f64; 2]; layers.len()];
        for (edge, chain) in self.edges.iter().zip(&self.chains) {
            let [upper, .., lower] = chain.slots[..] else { continue };
            for (level, end) in [(0, upper), (1, lower)] {
                let margin = &mut margins[self.slots[end].layer][1 - level];
                *margin = margin.max(STUB).max(chain.end_label(edge, level)[1] + 2.0);
            }
        }
        let mut top = 0.0;
        let band = |(layer, margins): (&Vec<usize>, [f64; 2])| {
            let slots = || layer.iter().map(|&at| &self.slots[at]);
            let height = slots().map(|slot| slot.height).fold(0.0, f64::max);
            let middle = top + margins[ABOVE] + height / 2.0;
            let band = Band { top, middle, bottom: middle + height / 2.0 + margins[BELOW] };
            let bends = slots().flat_map(|slot| {
                let below = slot.neighbours[BELOW].iter();
                below.map(|near| (self.slots[near.slot].x + near.shift - slot.x).abs())
            });
            top = band.bottom + 6.0 + 3.0 * bends.fold(0.0, f64::max).sqrt();
            band
        };
        layers.iter().zip(margins).map(band).collect()
    }

    fn draw(&self, layers: &[Vec<usize>]) -> Layout {
        let bands = self.bands(layers);
        let place = |(vertex, slot): (&Vertex, &Slot)| Rectangle {
            centre: [slot.x, bands[slot.layer].middle],
            size: vertex.size,
        };
        let places: Vec<_> = self.vertices.iter().zip(&self.slots).map(place).collect();
        let mut routes: Vec<_> = (self.edges.iter().zip(&self.chains))
            .map(|(edge, chain)| self.route(edge, chain, &bands))
            .collect();
        for (vertex, loops) in self.loops.iter().enumerate() {
            let height = |&at: &usize| loop_height(&self.edges[at]);
            let mut top = -loops.iter().map(height).sum::<f64>() / 2.0;
            for at in loops {
                let middle = top + height(at) / 2.0;
                routes[*at] = self.loop_route(&self.edges[*at], places[vertex].centre, middle);
                top += height(at);
            }
        }
        let left = self.slots.iter().map(|slot| slot.x - slot.reach[0]).fold(f64::MAX, f64::min);
        let right = self.slots.iter().map(|slot| slot.x + slot.reach[1]).fold(f64::MIN, f64::max);
        let size = [right - left, bands.last().map_or(0.0, |band| band.bottom)];
        let mut layout = Layout { size, places, routes };
        layout.move_points(|[x, y]| [x - left, y]);
        layout
    }

    /// How far from a vertex's middle its border is along `axis`, at an offset along the other.
    fn border(&self, vertex: usize, axis: usize, offset: f64) -> f64 {
        let Vertex { size, is_diamond } = self.vertices[vertex];
        let narrowing = if is_diamond { 2.0 * offset.abs() / size[1 - axis] } else { 0.0 };
        size[axis] / 2.0 * (1.0 - narrowing)
    }

    fn route(&self, edge: &Edge, chain: &Chain, bands: &[Band]) -> Route {
        gt_core::checkpoint();
        let [upper, ref between @ .., lower] = chain.slots[..] else { return Route::default() };
        let band = |slot: usize| &bands[self.slots[slot].layer];
        let mut route = Route::default();
        let [start, end] = [(0, upper, 1.0), (1, lower, -1.0)].map(|(level, vertex, sign)| {
            let (port, label) = (chain.ports[level], chain.end_label(edge, level));
            let (x, middle) = (self.slots[vertex].x + port, band(vertex).middle);
            let clear = self.border(vertex, 1, port.max((port + room(label)).min(0.0)));
            route.end_labels[chain.upper_end ^ level] =
                [x + LABEL_GAP + label[0] / 2.0, middle + sign * (clear + 2.0 + label[1] / 2.0)];
            [x, middle + sign * self.border(vertex, 1, port)]
        });
        let straights = (between.iter())
            .map(|&at| [band(at).top, band(at).bottom].map(|y| [self.slots[at].x, y]))
            .chain([[[end[0], band(lower).top], end]]);
        route.curve.push(start);
        let mut last = [start[0], band(upper).bottom];
        route.curve.extend([last; 3]);
        for [from, to] in straights {
            let halfway = (last[1] + from[1]) / 2.0;
            route.curve.extend([[last[0], halfway], [from[0], halfway], from, from, from, to]);
            last = to;
        }
        if chain.upper_end == 1 {
            route.curve.reverse();
        }
        let slot = chain.label_slot();
        let sign = if chain.is_label_right { 1.0 } else { -1.0 };
        route.label =
            [self.slots[slot].x + sign * (LABEL_GAP + edge.label[0] / 2.0), band(slot).middle];
        route
    }

    /// `middle` is measured down from the vertex's centre.
    fn loop_route(&self, edge: &Edge, [x, y]: Point, middle: f64) -> Route {
        let vertex = edge.ends[0];
        let side = x + self.vertices[vertex].size[0] / 2.0;
        let (bend, far) = (side + STUB, side + loop_width(edge));
        let [start, end] = [-0.5, 0.5].map(|half| {
            let offset = middle + half * LOOP[1];
            [x + self.border(vertex, 0, offset), y + offset]
        });
        let (out, back, turn) = ([bend, start[1]], [bend, end[1]], far + 4.0);
        let end_label = |end: usize, sign: f64| {
            let [width, height] = edge.end_labels[end];
            [side + LABEL_GAP + width / 2.0, y + middle + sign * (LOOP[1] + height + 6.0) / 2.0]
        };
        Route {
            curve: vec![
                start,
                out,
                out,
                out,
                [turn, out[1]],
                [turn, back[1]],
                back,
                back,
                back,
                end,
            ],
            label: [far + LABEL_GAP + edge.label[0] / 2.0, y + middle],
            end_labels: [end_label(0, -1.0), end_label(1, 1.0)],
        }
    }
}

struct Band {
    top: f64,
    middle: f64,
    bottom: f64,
}
