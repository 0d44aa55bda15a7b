//! Packages and data types are no declarations, so the first type of their file speaks for them.

use gt_lang::print::declarations::Enum;

use super::classifiers::Builder;
use super::names;
use super::notes::Note;
use super::part::Kind;
use super::tree::Origin;

/// The topic of the note on an enum that is only there to hold a file's notes.
pub const PLACEHOLDER: &str = "placeholder";

impl Builder<'_> {
    pub fn note_packages(&mut self) {
        let tree = self.tree;
        for file in (0..tree.files.len()).filter(|&it| tree.files[it].origin != Origin::Stored) {
            let of_file = |kind| tree.all(kind).filter(move |&it| tree.parts[it].file == file);
            let mut notes = Vec::new();
            for package in of_file(Kind::Package) {
                notes.extend(self.package_notes(package));
            }
            for part in of_file(Kind::DataType) {
                let mut note = Note::new("datatype", &self.data_type_key(part));
                for property in ["name", "instanceClassName", "xmi:id"] {
                    note.keep(property, tree.parts[part].get(property), "");
                }
                notes.push(note);
            }
            let comment = if let Some(class) = of_file(Kind::Class).next() {
                &mut self.classes[&class].comment
            } else if let Some(first) = of_file(Kind::Enum).find(|it| self.enums.contains_key(it)) {
                &mut self.enums[&first].comment
            } else if of_file(Kind::DataType).next().is_some() {
                self.add_placeholder(tree.files[file].roots[0])
            } else {
                continue;
            };
            notes.into_iter().for_each(|note| note.add_to(comment));
        }
    }

    pub fn data_type_key(&self, part: usize) -> String {
        let package = &self.tree.keys[&self.tree.owner(part)];
        format!("{package}#{}", names::for_xml(self.tree.parts[part].name()))
    }

    fn package_notes(&self, package: usize) -> [Note; 2] {
        let tree = self.tree;
        let (part, key) = (&tree.parts[package], &tree.keys[&package]);
        let (mut note, mut file) = (Note::new("package", key), Note::new("file", key));
        note.keep("name", part.get("name"), "");
        let default = names::namespace(part.prefix());
        let namespace = part.get("nsURI").filter(|it| !it.is_empty()).unwrap_or(&default);
        note.keep("nsURI", Some(namespace), key);
        note.keep("nsPrefix", Some(part.prefix()), part.name());
        note.keep("parent", part.parent.map(|it| &*tree.keys[&it]), "");
        note.keep("builtIn", (tree.origin(package) == Origin::BuiltIn).then_some("true"), "");
        note.keep("xmlQualified", part.xml("qualified"), "true");
        let is_type = |it: &&usize| self.classes.contains_key(*it) || self.enums.contains_key(*it);
        let types = part.children.iter().filter(is_type).map(|&it| tree.parts[it].name());
        let mut types = Vec::from_iter(types.map(names::for_xml));
        types.sort_unstable();
        // Even an empty list is written, for it tells these notes from those of gt 0.1.
        note.properties.push(("types".to_owned(), types.join(" ")));
        if part.parent.is_none() {
            file.keep("name", tree.file_name(package), "");
            file.keep("root", Some(&tree.place_of(package).to_string()), "0");
        }
        [note, file]
    }

    fn add_placeholder(&mut self, root: usize) -> &mut Option<String> {
        let (tree, key) = (self.tree, &self.tree.keys[&root]);
        let is_for_root =
            |it: &&Enum| Note::find(&it.comment, PLACEHOLDER, "").get("package") == Some(key);
        let earlier = self.view.metamodel.enums.iter().find(is_for_root).map(|it| it.name.clone());
        let name = earlier.unwrap_or_else(|| {
            let base = names::legal(&format!("{}_package", tree.parts[root].name()));
            let name = names::numbered(&base, |it| self.claim(it, true));
            (self.remark)(format!(
                "package \"{key}\" has only data types, so an enum \"{name}\" is made to record them"
            ));
            names::name(&name)
        });
        let (mut note, mut comment) = (Note::new(PLACEHOLDER, ""), None);
        note.keep("package", Some(key), "");
        note.add_to(&mut comment);
        self.changed.insert(root);
        let placeholder = Enum { name, comment, values: vec!["unused".to_owned()] };
        &mut self.enums.entry(root).or_insert(placeholder).comment
    }
}
