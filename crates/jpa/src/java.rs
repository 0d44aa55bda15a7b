//! The entity classes, as one source file.

use gt_core::quote::qualified;
use gt_core::{AttrId, Enum, ScalarType, TypeId};

use crate::entities::{BASE_CLASS, Entities, Entity, Field, OUTER_CLASS, Role, UNIT_ENTITY};
use crate::literal::{column_name, java_constant, java_string, sql_name};
use crate::names::{Names, capitalized, java_identifier};

impl Entities<'_> {
    /// The text of `Entities.java`.
    pub fn java(&self) -> String {
        let package = format!("gt.{}", java_identifier(&self.mapping.schema));
        let classes = self.entities.values().map(|entity| &*entity.class);
        let listed = [BASE_CLASS, UNIT_ENTITY].into_iter().chain(classes);
        let listed: String = listed
            .map(|it| format!("//   <class>{package}.{OUTER_CLASS}${it}</class>\n"))
            .collect();
        let mut parts = vec![format!("private {OUTER_CLASS}() {{}}"), self.base(), self.unit()];
        let enums = self.metamodel.enums.iter().zip(&self.enums);
        parts.extend(enums.map(|(declared, class)| self.enumeration(declared, class)));
        parts.extend(self.entities.iter().map(|(&ty, entity)| self.entity(ty, entity)));
        format!(
            "// {OUTER_CLASS}.java, written by gt_sql for graph {}. In persistence.xml:\n{listed}\
             package {package};\n\nimport javax.persistence.*;\n\n{}\n",
            java_string(&self.mapping.schema),
            braced(&format!("public final class {OUTER_CLASS}"), &parts),
        )
    }

    /// A class of Java's, by its simple name unless that is not imported or a type hides it.
    fn library(&self, class: &'static str) -> &'static str {
        let simple = class.strip_prefix("java.lang.").or(class.strip_prefix("javax.persistence."));
        simple.filter(|simple| !self.names.has(simple)).unwrap_or(class)
    }

    fn jpa(&self, simple: &str) -> String {
        let package = if self.names.has(simple) { "javax.persistence." } else { "" };
        format!("{package}{simple}")
    }

    fn base(&self) -> String {
        let [mapped, id, generator, generated, strategy, manager] = [
            "MappedSuperclass",
            "Id",
            "SequenceGenerator",
            "GeneratedValue",
            "GenerationType",
            "EntityManager",
        ]
        .map(|name| self.jpa(name));
        let [long, class] = ["java.lang.Long", "java.lang.Class"].map(|name| self.library(name));
        // Providers put this name between single quotes as it is.
        let sequence = java_string(&qualified(&self.mapping.schema, "gt_ids").replace('\'', "''"));
        let key = format!(
            "@{id}\n@{generator}(name = \"gt_ids\", sequenceName = {sequence}, allocationSize = 1)\n\
             @{generated}(strategy = {strategy}.SEQUENCE, generator = \"gt_ids\")\n\
             private {long} id;\npublic {long} getId() {{ return id; }}"
        );
        let view = braced(
            &format!("<t> t view({class}<t> type, {manager} manager)"),
            &["if (manager.isJoinedToTransaction()) manager.flush();\n\
               t found = manager.find(type, id);\n\
               if (found != null) manager.refresh(found);\n\
               return found;"
                .to_owned()],
        );
        braced(&format!("@{mapped}\npublic abstract static class {BASE_CLASS}"), &[key, view])
    }

    fn unit(&self) -> String {
        let head = self.annotations(UNIT_ENTITY, "gt_graph");
        let key = format!("@{} private int format;", self.jpa("Id"));
        let comment = "// One row, for a pattern without elements to range over.";
        braced(&format!("{comment}\n{head}\npublic static class {UNIT_ENTITY}"), &[key])
    }

    /// Rules write the tables too, so no shared cache may keep their rows.
    fn annotations(&self, name: &str, table: &str) -> String {
        let [entity, cacheable, on] = ["Entity", "Cacheable", "Table"].map(|name| self.jpa(name));
        let [schema, table] = sql_name([&self.mapping.schema, table]);
        format!(
            "@{entity}(name = \"{name}\")\n@{cacheable}(false)\n@{on}(schema = {schema}, name = {table})"
        )
    }

    fn enumeration(&self, declared: &Enum, class: &str) -> String {
        let string = self.library("java.lang.String");
        let mut names = Names::without(&["text"]);
        let constant = |value: &String| format!("{}({})", names.java(value), java_string(value));
        let constants: Vec<_> = declared.values.iter().map(constant).collect();
        let members = format!(
            "public final {string} text;\n{class}({string} text) {{ this.text = text; }}\n\
             public static {class} of({string} text) {{\n    \
             for ({class} value : values()) if (value.text.equals(text)) return value;\n    \
             throw new {}(text);\n}}",
            self.library("java.lang.IllegalArgumentException"),
        );
        braced(&format!("public enum {class}"), &[constants.join(",\n") + ";", members])
    }

    fn entity(&self, id: TypeId, entity: &Entity) -> String {
        let (ty, class) = (&self.metamodel[id], &entity.class);
        let mut members = Vec::new();
        if ty.is_abstract {
            members.push(format!("// The type is abstract.\nprotected {class}() {{}}"));
        }
        members.extend(entity.fields.iter().map(|field| self.member(field)));
        let manager = self.jpa("EntityManager");
        let relatives = ty.ancestors.iter().chain(&ty.descendants).filter(|&&other| other != id);
        let views = relatives.filter_map(|other| self.entities.get(other)).map(|other| {
            let other = &other.class;
            format!(
                "public {other} as{other}({manager} manager) {{ return view({other}.class, manager); }}"
            )
        });
        members.extend(views.reduce(|all, next| all + "\n" + &next));
        let head = self.annotations(&entity.name, &ty.table);
        braced(&format!("{head}\npublic static class {class} extends {BASE_CLASS}"), &members)
    }

    fn member(&self, field: &Field) -> String {
        let (name, join_column) = (&field.name, self.jpa("JoinColumn"));
        match field.role {
            Role::Attribute(id) => self.attribute(field, id),
            Role::End(edge, end) => {
                let class = &self.entities[&self.metamodel.end_type(edge, end)].class;
                format!(
                    "@{}(fetch = {}.LAZY)\n@{join_column}(name = {})\nprivate {class} {name};\n{}",
                    self.jpa("ManyToOne"),
                    self.jpa("FetchType"),
                    column_name(self.end_column(edge, end)),
                    accessors(field, class, name, "value"),
                )
            }
            Role::EndId(edge, end) => format!(
                "// For queries.\n@{}(name = {}, insertable = false, updatable = false)\nprivate {} {name};",
                self.jpa("Column"),
                column_name(self.end_column(edge, end)),
                self.library("java.lang.Long"),
            ),
            Role::Edges(edge, end) => {
                let class = &self.entities[&self.metamodel.row_type(edge)].class;
                format!(
                    "@{}\n@{join_column}(name = {}, insertable = false, updatable = false)\n\
                     private java.util.List<{class}> {name} = new java.util.ArrayList<>();\n\
                     public java.util.List<{class}> get{}() \
                     {{ return java.util.Collections.unmodifiableList({name}); }}",
                    self.jpa("OneToMany"),
                    column_name(self.end_column(edge, end)),
                    capitalized(&field.property),
                )
            }
        }
    }

    /// An enum's field is text, as its column is, so that queries need not know the package.
    fn attribute(&self, field: &Field, id: AttrId) -> String {
        let (attribute, name) = (&self.metamodel[id], &field.name);
        let Some(kind) = self.kind(id) else {
            let [name, ty] =
                [&attribute.name.spelled, &self.mapping[id].ty].map(|it| java_string(it));
            return format!("// Attribute {name} is left out: JPA has no type for {ty}.");
        };
        let class = self.library(kind.java_type());
        let start = match attribute.default.as_ref().map(|it| java_constant(it, kind)) {
            Some(Some(constant)) => format!(" = {constant};"),
            Some(None) => "; // JPA writes null, not the computed default.".to_owned(),
            None => ";".to_owned(),
        };
        let accessors = match attribute.ty {
            ScalarType::Enum { id, .. } => {
                let class = &self.enums[id.index()];
                let read = format!("{name} == null ? null : {class}.of({name})");
                accessors(field, class, &read, "value == null ? null : value.text")
            }
            _ => accessors(field, class, name, "value"),
        };
        let (annotation, column) = (self.jpa("Column"), column_name(&attribute.column));
        format!("@{annotation}(name = {column})\nprivate {class} {name}{start}\n{accessors}")
    }
}

fn accessors(field: &Field, class: &str, read: &str, written: &str) -> String {
    let (property, name) = (capitalized(&field.property), &field.name);
    format!(
        "public {class} get{property}() {{ return {read}; }}\n\
         public void set{property}({class} value) {{ this.{name} = {written}; }}"
    )
}

fn braced(head: &str, members: &[String]) -> String {
    let indent = |line: &str| if line.is_empty() { "\n".into() } else { format!("    {line}\n") };
    format!("{head} {{\n{}}}", members.join("\n\n").lines().map(indent).collect::<String>())
}
