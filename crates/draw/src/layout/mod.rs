//! A layered layout, after Sugiyama.
//!
//! Each connected component is laid out from top to bottom, and the components are then set in
//! rows. Vertices stand in the even layers. An edge has a slot of its own in each layer that it
//! crosses, one of which has room for its label. It runs straight through a layer and bends only
//! between layers, where nothing stands, so it meets no box and no label.

mod chain;
mod layers;
mod rank;
mod route;

use gt_core::{Error, Result, SqlState};

pub type Point = [f64; 2];
pub type Size = [f64; 2];

const MOST_PARTS: usize = 4000;
const MOST_SLOTS: usize = 100_000;
const COMPONENT_GAP: f64 = 28.0;
const LEAST_ROW_WIDTH: f64 = 720.0;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub size: Size,
    pub is_diamond: bool,
}

/// An edge of the diagram, with only the sizes of its texts.
#[derive(Clone, Copy)]
pub struct Edge {
    pub ends: [usize; 2],
    pub label: Size,
    pub end_labels: [Size; 2],
    /// Its source stays above its target, and such edges leave their source as one.
    pub is_inheritance: bool,
}

#[derive(Clone, Default)]
pub struct Rectangle {
    pub centre: Point,
    pub size: Size,
}

#[derive(Clone, Default)]
pub struct Route {
    /// From source to target: a point, and then three for each cubic Bézier segment.
    pub curve: Vec<Point>,
    /// Centres.
    pub label: Point,
    pub end_labels: [Point; 2],
}

#[derive(Default)]
pub struct Layout {
    pub size: Size,
    /// A vertex may have grown, to make room for its edges.
    pub places: Vec<Rectangle>,
    pub routes: Vec<Route>,
}

impl Layout {
    fn move_points(&mut self, to: impl Fn(Point) -> Point) {
        let on_routes = self.routes.iter_mut().flat_map(|route| {
            route.curve.iter_mut().chain([&mut route.label]).chain(&mut route.end_labels)
        });
        for point in self.places.iter_mut().map(|place| &mut place.centre).chain(on_routes) {
            *point = to(*point);
        }
    }
}

/// With `is_sideways`, the layers run from left to right.
pub fn arrange(vertices: &[Vertex], edges: &[Edge], is_sideways: bool) -> Result<Layout> {
    if vertices.len() + edges.len() > MOST_PARTS {
        return Err(too_large());
    }
    let turn = |[x, y]: Point| if is_sideways { [y, x] } else { [x, y] };
    let mut slots_left = MOST_SLOTS;
    let mut pieces = Vec::new();
    for component in components(vertices.len(), edges) {
        let own_vertices: Vec<_> = (component.vertices.iter().map(|&at| vertices[at]))
            .map(|vertex| Vertex { size: turn(vertex.size), ..vertex })
            .collect();
        let own_edges: Vec<_> = (component.edges.iter().map(|&at| edges[at]))
            .map(|edge| Edge {
                ends: edge.ends.map(|end| component.vertices.partition_point(|&at| at < end)),
                label: turn(edge.label),
                end_labels: edge.end_labels.map(turn),
                ..edge
            })
            .collect();
        let ranks = rank::ranks(own_vertices.len(), &own_edges);
        let slots =
            own_edges.iter().map(|edge| 2 * ranks[edge.ends[0]].abs_diff(ranks[edge.ends[1]]));
        slots_left = slots_left.checked_sub(slots.sum()).ok_or_else(too_large)?;
        let mut piece = route::lay_out(&own_vertices, &own_edges, &ranks);
        piece.move_points(turn);
        piece.size = turn(piece.size);
        piece.places.iter_mut().for_each(|place| place.size = turn(place.size));
        pieces.push((component, piece));
    }
    let (places, routes) =
        (vec![Rectangle::default(); vertices.len()], vec![Route::default(); edges.len()]);
    Ok(set_in_rows(pieces, Layout { size: [0.0; 2], places, routes }))
}

fn too_large() -> Error {
    Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, "diagram is too large to lay out as svg")
        .with_hint("Ask for the format dot, and lay it out with Graphviz.")
}

/// Positions, in ascending order.
#[derive(Clone, Default)]
struct Component {
    vertices: Vec<usize>,
    edges: Vec<usize>,
}

/// The largest first.
fn components(count: usize, edges: &[Edge]) -> Vec<Component> {
    let mut leaders: Vec<_> = (0..count).collect();
    for edge in edges {
        let [a, b] = edge.ends.map(|end| leaders[end]);
        leaders.iter_mut().filter(|leader| **leader == a.max(b)).for_each(|old| *old = a.min(b));
    }
    let mut components = vec![Component::default(); count];
    for (at, &leader) in leaders.iter().enumerate() {
        components[leader].vertices.push(at);
    }
    for (at, edge) in edges.iter().enumerate() {
        components[leaders[edge.ends[0]]].edges.push(at);
    }
    components.retain(|component| !component.vertices.is_empty());
    components.sort_by_key(|component| std::cmp::Reverse(component.vertices.len()));
    components
}

fn set_in_rows(pieces: Vec<(Component, Layout)>, mut whole: Layout) -> Layout {
    let sizes = || pieces.iter().map(|(_, piece)| piece.size);
    let area: f64 = sizes().map(|[x, y]| (x + COMPONENT_GAP) * (y + COMPONENT_GAP)).sum();
    let row_width = sizes().map(|[x, _]| x).fold(LEAST_ROW_WIDTH.max(1.3 * area.sqrt()), f64::max);
    let [mut left, mut top] = [0.0; 2];
    for (component, mut piece) in pieces {
        if left + piece.size[0] > row_width {
            [left, top] = [0.0, whole.size[1] + COMPONENT_GAP];
        }
        piece.move_points(|[x, y]| [x + left, y + top]);
        whole.size =
            [whole.size[0].max(left + piece.size[0]), whole.size[1].max(top + piece.size[1])];
        left += piece.size[0] + COMPONENT_GAP;
        for (at, place) in component.vertices.into_iter().zip(piece.places) {
            whole.places[at] = place;
        }
        for (at, route) in component.edges.into_iter().zip(piece.routes) {
            whole.routes[at] = route;
        }
    }
    whole
}

#[cfg(test)]
mod tests;
