//! Builds metamodels. A modifier applies to the type or attribute added last.

use gt_lang::Name;
use gt_lang::model::*;

#[derive(Clone, Default)]
pub struct Types(pub Metamodel);

pub fn types() -> Types {
    Types::default()
}

/// Has an enum, an abstract type, two roots, and each kind of edge.
pub fn university() -> Types {
    types()
        .enumeration("Level", &["BA", "MA"])
        .node("Person", &[])
        .make_abstract()
        .attribute("name", "text")
        .not_null()
        .attribute("email", "text")
        .unique()
        .node("Member", &[])
        .attribute("card", "json")
        .node("Student", &["Person", "Member"])
        .comment("Someone who's enrolled.")
        .attribute("semester", "int")
        .default_to("1")
        .attribute("levels", "Level[]")
        .node("Course", &[])
        .attribute("level", "Level")
        .indexed()
        .edge("takes", "Student", "Course")
        .no_parallels()
        .edge("leads", "Person", "Course")
        .one(End::Target)
}

impl Types {
    fn id(&self, name: &str) -> TypeId {
        self.0.type_ids().find(|&ty| self.0[ty].name.spelled == name).unwrap()
    }

    fn last_type(mut self, change: impl FnOnce(&mut Type)) -> Self {
        change(self.0.types.last_mut().unwrap());
        self
    }

    fn last_attribute(mut self, change: impl FnOnce(&mut Attribute)) -> Self {
        change(self.0.attributes.last_mut().unwrap());
        self
    }

    pub fn enumeration(mut self, name: &str, values: &[&str]) -> Self {
        let values = values.iter().map(|value| value.to_string()).collect();
        self.0.enums.push(Enum { name: Name::unquoted(name), comment: None, values });
        self
    }

    pub fn node(mut self, name: &str, supertypes: &[&str]) -> Self {
        let id = TypeId(self.0.types.len() as u32);
        let supertypes: Vec<_> = supertypes.iter().map(|name| self.id(name)).collect();
        let mut ancestors: Vec<_> =
            supertypes.iter().flat_map(|&ty| self.0[ty].ancestors.clone()).chain([id]).collect();
        ancestors.sort();
        ancestors.dedup();
        let inherited = ancestors.iter().filter(|&&ty| ty != id);
        let attributes = inherited.flat_map(|&ty| self.0.own_attributes(ty)).collect();
        let joined: Vec<_> = supertypes.iter().map(|&ty| self.0[ty].family).chain([id]).collect();
        self.0.types.push(Type {
            name: Name::unquoted(name),
            comment: None,
            is_abstract: false,
            supertypes,
            ancestors: ancestors.clone(),
            descendants: Vec::new(),
            family: id,
            attributes,
            edge: None,
            table: name.to_ascii_lowercase(),
        });
        for ancestor in ancestors {
            self.0.types[ancestor.index()].descendants.push(id);
        }
        for ty in self.0.types.iter_mut().filter(|ty| joined.contains(&ty.family)) {
            ty.family = *joined.iter().min().unwrap();
        }
        self
    }

    pub fn edge(self, name: &str, source: &str, target: &str) -> Self {
        let ends = [source, target].map(|end| EndType { ty: self.id(end), is_exclusive: false });
        self.node(name, &[]).last_type(|ty| ty.edge = Some(EdgeType { ends, is_unique: false }))
    }

    pub fn attribute(mut self, name: &str, ty: &str) -> Self {
        let element = ty.trim_end_matches("[]");
        let ty = match self.0.enums.iter().position(|e| e.name.spelled == element) {
            Some(n) => ScalarType::Enum { id: EnumId(n as u32), is_array: element != ty },
            None => ScalarType::Sql(ty.to_owned()),
        };
        let id = AttrId(self.0.attributes.len() as u32);
        self.0.attributes.push(Attribute {
            name: Name::unquoted(name),
            owner: TypeId(self.0.types.len() as u32 - 1),
            column: name.to_ascii_lowercase(),
            ty,
            is_not_null: false,
            is_unique: false,
            is_indexed: false,
            default: None,
        });
        self.last_type(|ty| ty.attributes.push(id))
    }

    pub fn make_abstract(self) -> Self {
        self.last_type(|ty| ty.is_abstract = true)
    }

    pub fn comment(self, text: &str) -> Self {
        self.last_type(|ty| ty.comment = Some(text.to_owned()))
    }

    pub fn no_parallels(self) -> Self {
        self.last_type(|ty| ty.edge.as_mut().unwrap().is_unique = true)
    }

    pub fn one(self, end: End) -> Self {
        self.last_type(|ty| ty.edge.as_mut().unwrap().ends[end.index()].is_exclusive = true)
    }

    pub fn not_null(self) -> Self {
        self.last_attribute(|attribute| attribute.is_not_null = true)
    }

    pub fn unique(self) -> Self {
        self.last_attribute(|attribute| attribute.is_unique = true)
    }

    pub fn indexed(self) -> Self {
        self.last_attribute(|attribute| attribute.is_indexed = true)
    }

    pub fn default_to(self, number: &str) -> Self {
        self.last_attribute(|attribute| attribute.default = Some(Expr::Number(number.to_owned())))
    }
}
