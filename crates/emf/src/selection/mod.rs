//! The part of a graph that an export writes: some types, a package, or what some roots contain.

mod elements;
mod roots;

pub(crate) use elements::Dropped;
use gt_core::{End, Error, Result, ScalarType, SqlState, TypeId};
use gt_lang::DeclaredTypes;
use rustc_hash::FxHashSet;
use serde_json::Value as Json;

use crate::ecore::packages::Package;
use crate::ecore::view::{Feature, Role, View};
use crate::ecore::write::{self, Scope};
use crate::file_names::best_named;

/// An element must pass each of the three that is given.
pub struct Selection<'a> {
    pub(crate) view: View<'a>,
    /// Per type, whether it or a supertype is listed.
    listed: Option<Vec<bool>>,
    /// Per package, whether it is the chosen one or lies in that.
    packages: Option<Vec<bool>>,
    root: Option<Json>,
    lists_edges: bool,
    /// The edge types that were added by hand to a class of an `.ecore` file.
    added: FxHashSet<TypeId>,
}

impl<'a> Selection<'a> {
    pub fn new(
        metamodel: &'a DeclaredTypes,
        graph_name: &str,
        types: Option<&[String]>,
        package: Option<&str>,
        root: Option<Json>,
    ) -> Result<Self> {
        let view = View::new(metamodel, graph_name);
        let packages = package.map(|name| find_packages(&view, name)).transpose()?;
        let listed =
            types.map(|names| find_types(&view, names, packages.as_deref())).transpose()?;
        let lists_edges =
            listed.as_ref().is_some_and(|it| metamodel.edge_types().any(|edge| it[edge.0.index()]));
        let added = view.features.iter().filter(|it| it.is_added).filter_map(|it| match it.role {
            Role::Edges(ty, End::Source) => Some(ty),
            _ => None,
        });
        let added = added.collect();
        Ok(Self { view, listed, packages, root, lists_edges, added })
    }

    pub fn is_whole(&self) -> bool {
        self.listed.is_none() && self.packages.is_none() && self.root.is_none()
    }

    fn is_listed(&self, ty: TypeId) -> bool {
        self.listed.as_ref().is_some_and(|it| it[ty.index()])
    }

    fn is_in_package(&self, ty: TypeId) -> bool {
        self.packages.as_ref().is_none_or(|it| it[self.view.class(ty).package])
    }

    /// Whether nodes of the type may be written. For an edge type, whether its edges are where both
    /// their ends are. XMI must fit the `.ecore` files, so it leaves out what was added to them.
    fn takes(&self, ty: TypeId, is_xmi: bool) -> bool {
        let metamodel = self.view.metamodel;
        if metamodel[ty].edge.is_none() {
            return self.is_in_package(ty) && (self.listed.is_none() || self.is_listed(ty));
        }
        let is_strict = self.packages.is_some() || (is_xmi && !self.is_whole());
        self.is_listed(ty)
            || metamodel.surface(ty).is_role
            || !(self.lists_edges || (is_strict && self.added.contains(&ty)))
    }

    /// Whether XMI has the feature.
    pub(crate) fn writes(&self, feature: &Feature) -> bool {
        let is_listed = matches!(feature.role, Role::Edges(ty, _) if self.is_listed(ty));
        !feature.is_added || self.is_whole() || is_listed
    }

    /// Per type, whether the export must read its elements: to write them, or to tell what it leaves out.
    pub fn needed_types(&self) -> Vec<bool> {
        let metamodel = self.view.metamodel;
        if self.is_whole() || self.root.is_some() {
            return vec![true; metamodel.types.len()];
        }
        let is_taken = |ty: TypeId| {
            self.takes(ty, false) && (metamodel[ty].edge.is_none() || self.is_listed(ty))
        };
        let mut needed = Vec::from_iter(
            metamodel.type_ids().map(|ty| is_taken(ty) || self.view.package(ty).is_built_in),
        );
        let below = |ty| metamodel.end_types(ty).flat_map(|end| &metamodel[end].descendants);
        // An edge type comes after the types at its ends.
        for (ty, _) in metamodel.edge_types() {
            needed[ty.index()] |= below(ty).any(|it| needed[it.index()]);
        }
        for ty in metamodel.type_ids().rev() {
            if needed[ty.index()] {
                below(ty).for_each(|it| needed[it.index()] = true);
            }
        }
        needed
    }

    /// The chosen package, or the listed classes with what they need, as an `.ecore` file.
    pub fn ecore(&self, remark: &mut dyn FnMut(String)) -> Result<String> {
        if self.root.is_some() {
            let message = "root chooses elements, and the ecore format holds none";
            return Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
                .with_hint("Choose with package or types."));
        }
        let (view, metamodel) = (&self.view, self.view.metamodel);
        let mut scope = Scope::all(view);
        scope.features = view.features.iter().map(|it| self.writes(it)).collect();
        if self.listed.is_some() {
            self.narrow_to_listed(&mut scope, remark);
        }
        let classes = metamodel.type_ids().filter(|&ty| {
            scope.classes[ty.index()] && view.class(ty).is_written && !view.class(ty).is_built_in
        });
        let enums = view.enums.iter().zip(&scope.enums).filter(|it| *it.1).map(|it| it.0.package);
        let used = classes.map(|ty| view.class(ty).package).chain(enums);
        let used = FxHashSet::from_iter(used.flat_map(|it| view.enclosing(it)));
        let is_used = |it: usize| used.contains(&it) && !view.packages[it].is_built_in;
        scope.packages = self
            .packages
            .clone()
            .unwrap_or_else(|| (0..view.packages.len()).map(is_used).collect());
        if !scope.packages.contains(&true) {
            return Err(Error::new(
                SqlState::INVALID_PARAMETER_VALUE,
                "types lists no class to write",
            ));
        }
        write::write(view, &scope, &[])
    }

    fn narrow_to_listed(&self, scope: &mut Scope, remark: &mut dyn FnMut(String)) {
        let (view, metamodel) = (&self.view, self.view.metamodel);
        for ty in metamodel.type_ids() {
            let is_needed = metamodel[ty].descendants.iter().any(|&it| self.is_listed(it));
            let is_among = metamodel[ty].edge.is_some()
                && self.takes(ty, true)
                && metamodel.end_types(ty).all(|it| scope.classes[it.index()]);
            scope.classes[ty.index()] = is_needed || is_among;
        }
        scope.enums.fill(false);
        for (feature, is_written) in view.features.iter().zip(&mut scope.features) {
            *is_written &= scope.classes[feature.owner.index()];
            match feature.role {
                Role::Attribute(id, _) if *is_written => {
                    if let ScalarType::Enum { id, .. } = metamodel[id].ty {
                        scope.enums[id.index()] = true;
                    }
                }
                Role::Edges(ty, _) if *is_written && !scope.classes[ty.index()] => {
                    *is_written = false;
                    let class = &view.class(feature.owner).name;
                    remark(format!(
                        "\"{class}.{}\" is left out: it is not among the types",
                        feature.name
                    ));
                }
                _ => {}
            }
        }
    }
}

/// A namespace wins over a name, and that over a prefix. A file's name stands for all its packages.
fn find_packages(view: &View, wanted: &str) -> Result<Vec<bool>> {
    let path = |index| {
        format!(
            "{}{}",
            view.packages[view.root_package(index)].name,
            view.path(index).replace('/', ".")
        )
    };
    type Test<'t> = &'t dyn Fn(usize, &Package) -> bool;
    let tests: [Test; 5] = [
        &|_, it| it.namespace == wanted,
        &|index, _| path(index) == wanted,
        &|_, it| it.name == wanted,
        &|_, it| it.prefix == wanted || it.declared_prefix == wanted,
        &|_, it| it.name.eq_ignore_ascii_case(wanted) || it.prefix.eq_ignore_ascii_case(wanted),
    ];
    let all = 0..view.packages.len();
    let passing =
        |test: &Test| Vec::from_iter(all.clone().filter(|&it| test(it, &view.packages[it])));
    let found = tests.iter().map(passing).find(|it| !it.is_empty()).unwrap_or_default();
    let describe = |some: Vec<usize>| {
        let described =
            some.into_iter().map(|it| format!("{} ({})", path(it), view.packages[it].namespace));
        Vec::from_iter(described.take(20)).join(", ")
    };
    let names =
        view.packages.iter().enumerate().filter_map(|(at, it)| Some((at, it.file.as_deref()?)));
    let (in_file, _) = best_named(wanted, None, names);
    let is_one_file =
        in_file.iter().all(|&it| view.packages[it].file == view.packages[in_file[0]].file);
    match found[..] {
        [] if !in_file.is_empty() && is_one_file => {
            Ok(all.map(|it| in_file.contains(&view.root_package(it))).collect())
        }
        [only] => Ok(all.map(|it| view.enclosing(it).any(|it| it == only)).collect()),
        [] => Err(Error::new(
            SqlState::UNDEFINED_OBJECT,
            format!("package \"{wanted}\" does not exist"),
        )
        .with_hint(format!("The packages are: {}.", describe(all.collect())))),
        _ => Err(Error::new(
            SqlState::AMBIGUOUS_NAME,
            format!("several packages are called \"{wanted}\""),
        )
        .with_hint(format!("Give the namespace of one: {}.", describe(found)))),
    }
}

/// Beside a package, a name is first that of a class in it. An edge type brings the types at its ends.
fn find_types(view: &View, names: &[String], packages: Option<&[bool]>) -> Result<Vec<bool>> {
    let metamodel = view.metamodel;
    let mut listed = vec![false; metamodel.types.len()];
    for name in names {
        let is_class = |&ty: &TypeId| {
            view.class(ty).name == *name && packages.is_some_and(|it| it[view.class(ty).package])
        };
        let ty =
            metamodel.type_ids().find(is_class).map_or_else(|| metamodel.find_type(name), Ok)?;
        metamodel[ty].descendants.iter().for_each(|it| listed[it.index()] = true);
    }
    for ty in metamodel.type_ids().rev() {
        for end in metamodel.end_types(ty).filter(|_| listed[ty.index()]).collect::<Vec<_>>() {
            if !metamodel[end].descendants.iter().any(|it| listed[it.index()]) {
                metamodel[end].descendants.iter().for_each(|it| listed[it.index()] = true);
            }
        }
    }
    Ok(listed)
}
