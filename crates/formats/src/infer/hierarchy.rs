//! Node types from the sets of names that nodes have, and where their attributes are declared.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::census::{Census, Fields};
use super::values::ValueType;

/// The position of the abstract type that joins those with no other supertype in common.
pub const ROOT: usize = 0;

/// A class comes after its supertypes.
pub struct Hierarchy {
    pub classes: Vec<Class>,
    /// Per entry of `Census::nodes`.
    pub class_of: Vec<usize>,
}

#[derive(Default)]
pub struct Class {
    pub word: String,
    /// Itself too.
    pub ancestors: BTreeSet<usize>,
    pub is_relation: bool,
    /// Of the nodes of exactly this class, if there are any.
    fields: Option<Fields>,
}

impl Hierarchy {
    pub fn new(census: &Census) -> Self {
        let mut this = Self { classes: Vec::new(), class_of: Vec::new() };
        this.add_invented(census, "Element", BTreeSet::new());

        // Per word, its number of nodes and the words that all of them have.
        let mut counts = vec![0; census.words.len()];
        let mut companions = vec![None::<Vec<usize>>; census.words.len()];
        for (words, nodes) in &census.nodes {
            for &word in words {
                counts[word] += nodes.count;
                let common = companions[word].get_or_insert_with(|| words.clone());
                common.retain(|it| words.binary_search(it).is_ok());
            }
        }
        let mut order: Vec<_> = (0..counts.len()).collect();
        order.sort_by_key(|&word| Reverse(counts[word]));
        let mut of_word = vec![None; counts.len()];
        for word in order {
            let above = companions[word].iter().flatten().filter_map(|&it| of_word[it]).collect();
            of_word[word] = Some(this.add(census.words[word].clone(), above));
        }

        for (words, nodes) in &census.nodes {
            let named: BTreeSet<_> = words.iter().filter_map(|&it| of_word[it]).collect();
            let class = match this.lowest(&named)[..] {
                [only] => only,
                ref several => {
                    let mut words: Vec<_> =
                        several.iter().map(|&it| this.classes[it].word.as_str()).collect();
                    words.sort_unstable();
                    this.add_invented(census, &words.join("_"), named)
                }
            };
            this.classes[class].fields = Some(nodes.fields.clone());
            this.classes[class].is_relation = nodes.is_relation;
            this.class_of.push(class);
        }
        for class in 0..this.classes.len() {
            let above = &this.classes[class].ancestors;
            this.classes[class].is_relation = above.iter().any(|&it| this.classes[it].is_relation);
        }
        this
    }

    fn add(&mut self, word: String, mut ancestors: BTreeSet<usize>) -> usize {
        ancestors.insert(self.classes.len());
        self.classes.push(Class { word, ancestors, ..Class::default() });
        self.classes.len() - 1
    }

    fn add_invented(&mut self, census: &Census, word: &str, above: BTreeSet<usize>) -> usize {
        let mut word = word.to_owned();
        let taken = || {
            let classes = self.classes.iter().map(|it| &it.word);
            classes.chain(&census.words).chain(census.edges.keys())
        };
        while taken().any(|it| it.eq_ignore_ascii_case(&word)) {
            word.insert_str(0, "Any");
        }
        self.add(word, above)
    }

    pub fn is_below(&self, class: usize, ancestor: usize) -> bool {
        self.classes[class].ancestors.contains(&ancestor)
    }

    pub fn descendants(&self, class: usize) -> impl Iterator<Item = usize> {
        (class..self.classes.len()).filter(move |&it| self.is_below(it, class))
    }

    /// Those of the classes that have no subtype among them.
    fn lowest(&self, classes: &BTreeSet<usize>) -> Vec<usize> {
        let has_subtype = |class| classes.range(class + 1..).any(|&it| self.is_below(it, class));
        classes.iter().copied().filter(|&it| !has_subtype(it)).collect()
    }

    pub fn supertypes(&self, class: usize) -> Vec<usize> {
        self.lowest(&self.classes[class].ancestors.range(..class).copied().collect())
    }

    /// Their narrowest common supertype. If they have none, they are put below the root.
    pub fn join(&mut self, classes: &BTreeSet<usize>) -> usize {
        let ancestors = classes.iter().flat_map(|&it| &self.classes[it].ancestors);
        let ancestors: BTreeSet<_> = ancestors.copied().collect();
        let is_common = |&above: &usize| classes.iter().all(|&it| self.is_below(it, above));
        if let Some(common) = ancestors.iter().copied().rfind(is_common) {
            return common;
        }
        for class in self.classes.iter_mut().filter(|it| !it.ancestors.is_disjoint(&ancestors)) {
            class.ancestors.insert(ROOT);
        }
        ROOT
    }

    /// Each attribute with the class that declares it.
    pub fn attributes(&mut self) -> Vec<(usize, String, ValueType)> {
        let mut holders = indexmap::IndexMap::<String, BTreeMap<usize, ValueType>>::new();
        for (index, class) in self.classes.iter().enumerate() {
            for (word, ty) in class.fields.iter().flatten() {
                holders.entry(word.clone()).or_default().insert(index, *ty);
            }
        }
        // Settling one attribute may put more classes below the root, which bears on the others.
        for holders in holders.values() {
            self.settle(holders.keys().copied().collect());
        }
        let mut attributes = Vec::new();
        for (word, holders) in &holders {
            let above: BTreeSet<_> =
                holders.keys().flat_map(|&it| &self.classes[it].ancestors).copied().collect();
            let shared = above.into_iter().filter(|&it| self.is_shared_below(it, holders));
            let owners = holders.keys().copied().chain(shared).collect();
            for owner in self.settle(owners) {
                let below = holders.iter().filter(|(it, _)| self.is_below(**it, owner));
                let ty = below.fold(ValueType::default(), |all, (_, ty)| all.widen(*ty));
                attributes.push((owner, word.clone(), ty));
            }
        }
        attributes
    }

    /// Whether several classes below it have nodes, and all have the attribute with one type.
    fn is_shared_below(&self, class: usize, holders: &BTreeMap<usize, ValueType>) -> bool {
        let used = self.descendants(class).filter(|&it| self.classes[it].fields.is_some());
        let mut types = used.map(|it| holders.get(&it).map(|ty| ty.sql())).peekable();
        let first = types.next().flatten();
        first.is_some() && types.peek().is_some() && types.all(|it| it == first)
    }

    /// Moves an attribute up until no class inherits it from two declarations.
    fn settle(&mut self, mut owners: BTreeSet<usize>) -> BTreeSet<usize> {
        loop {
            let twice = self.classes.iter().find_map(|class| {
                let mut inherited = class.ancestors.iter().filter(|it| owners.contains(it));
                Some(BTreeSet::from([*inherited.next()?, *inherited.next()?]))
            });
            let Some(pair) = twice else { return owners };
            let common = self.join(&pair);
            owners.retain(|&it| !self.is_below(it, common));
            owners.insert(common);
        }
    }
}
