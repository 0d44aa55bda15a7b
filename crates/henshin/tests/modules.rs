//! What the modules in `modules/` become, and what bad modules give.

use std::fs;
use std::path::PathBuf;
use std::rc::Rc;

use gt_core::{Error, Name, Result};
use gt_emf::ecore;
use gt_formats::Text;
use gt_lang::catalog::NoTables;
use gt_lang::{Accept, Checked, DeclaredTypes, Definition, Kind};

/// A graph without a server.
#[derive(Default)]
struct Graph {
    definitions: Vec<Definition>,
    model: Checked,
    /// The warnings and notices.
    messages: Vec<String>,
}

impl gt_henshin::Graph for Graph {
    fn metamodel(&self) -> Rc<DeclaredTypes> {
        self.model.metamodel.clone()
    }

    fn kind_of(&self, _: &Name) -> Option<Kind> {
        None
    }

    fn has_relation(&self, relation: &str, _: &Name) -> bool {
        self.model.metamodel.types.iter().any(|it| it.table == relation)
    }

    fn define(&mut self, source: &str, accept: Accept) -> Result<()> {
        let revision = gt_lang::revise(&self.definitions, source, accept, &NoTables)?;
        (self.definitions, self.model) = (revision.definitions, revision.model);
        Ok(())
    }

    fn warn(&mut self, warning: Error) {
        self.messages.push(format!("WARNING: {}", warning.message));
    }

    fn notice(&mut self, notice: String) {
        self.messages.push(format!("NOTICE: {notice}"));
    }

    fn check_memory(&self) -> Result<()> {
        Ok(())
    }
}

impl Graph {
    fn source(&self) -> String {
        let own = self.definitions.iter().filter(|it| !it.kind.is_type());
        Vec::from_iter(own.map(|it| it.source.as_str())).join("\n\n")
    }
}

fn path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "modules", name].iter().collect()
}

fn file(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

fn import(files: &[&Text]) -> Result<Graph> {
    let mut graph = Graph::default();
    let types = ecore::read(&Text::new(&file("library.ecore")), &mut drop)?;
    gt_henshin::Graph::define(&mut graph, &types, Accept::Types)?;
    gt_henshin::import(files, &mut graph).map(|()| graph)
}

fn imported(units: &str) -> Graph {
    import(&[&Text::new(&format!("<Module>{units}</Module>"))]).unwrap()
}

/// A rule that creates a book with this value for an attribute. It has parameters of each type.
fn creating(attribute: &str, script: &str) -> Graph {
    let parameters = [("i", "EInt"), ("d", "EDouble"), ("s", "EString")].map(|(name, ty)| {
        format!(r#"<parameters name="{name}" kind="IN" type="http://www.eclipse.org/emf/2002/Ecore#//{ty}"/>"#)
    });
    imported(&format!(
        r#"<rules name="r">{}<rhs><nodes type="urn:library#//Book">
           <attributes type="urn:library#//Book/{attribute}" value="{}"/></nodes></rhs></rules>"#,
        parameters.concat(),
        gt_formats::xml::escape(script).unwrap()
    ))
}

/// Beside each module is what it becomes. With `GT_UPDATE` set, those files are written anew.
#[test]
fn modules_become_their_expected_source() {
    for name in ["conditions", "effects", "indices", "multi", "omissions", "paths", "units"] {
        let graph = import(&[&Text::new(&file(&format!("{name}.henshin")))]).unwrap();
        let messages = String::from_iter(graph.messages.iter().map(|it| format!("-- {it}\n")));
        let (actual, expected) =
            (format!("{}\n\n{messages}", graph.source()), format!("{name}.gt"));
        if std::env::var_os("GT_UPDATE").is_some() {
            fs::write(path(&expected), actual.trim_end().to_owned() + "\n").unwrap();
        }
        assert_eq!(actual.trim_end(), file(&expected).trim_end(), "{name}");
    }
}

#[test]
fn javascript_keeps_its_meaning() {
    for (attribute, script, expected) in [
        ("price", "i / 2", "i::float8 / 2"),
        ("pages", "i / 2", "i / 2"),
        ("pages", "i / 2 * 2", "trunc(i::float8 / 2 * 2)::bigint"),
        ("pages", "i - (1 - -i) % 3;", "i - (1 - -i) % 3"),
        ("pages", "- -i", "-(-i)"),
        ("pages", "Math.round(d)", "floor(d + 0.5)::bigint"),
        ("price", "0.1 * i", "0.1::float8 * i"),
        ("price", "1.5f", "1.5"),
        ("title", "i + 1 + s + 1", "(i + 1)::text || s || 1::text"),
        ("title", r#""a\b""#, r"E'a\\b'"),
        ("title", r#"s + "\n'""#, r"s || E'\n'''"),
        ("title", "s < 'b' ? s : null", r#"case when s collate "C" < 'b' then s else null end"#),
        ("title", "s.substring(3, 1)", "substr(left(s, 3), 2)"),
        ("genre", "POETRY", "'POETRY'"),
        ("genre", "'poems'", "'POETRY'"),
    ] {
        let source = creating(attribute, script).source();
        assert!(source.contains(&format!("{{{attribute}: {expected}}}")), "{script}: {source}");
    }
}

#[test]
fn other_scripts_leave_their_rule_out() {
    let (deep, long) = ("(".repeat(100) + "s", "s + ".repeat(100_000) + "s");
    for (script, cause) in [
        ("pg_sleep(1)", "gt has nothing for this use of \"pg_sleep\""),
        ("s.getClass()", "gt has nothing for this use of \"getClass\""),
        ("current_user", "\"current_user\" is no parameter"),
        ("s}) delete x", "gt does not read \"}\""),
        ("s; s", "gt does not read \";\" there"),
        ("i++", "gt does not read \"++\" there"),
        ("s + 010", "gt does not read the number 010"),
        ("s + '\\u0000'", "U+0000"),
        ("s == i", "it mixes a string with an integer"),
        ("s ? 'a' : 'b'", "it has a string in place of a boolean"),
        (&deep, "nested more than 40 levels"),
        (&long, "more than 400 words"),
    ] {
        let graph = creating("title", script);
        assert_eq!((graph.source().as_str(), graph.messages.len()), ("", 1), "{script}");
        let message = &graph.messages[0];
        assert!(message.starts_with("WARNING: line 2: rule \"r\" is left out"), "{message}");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_damaged_unit_is_left_out_and_the_rest_is_defined() {
    let book = r#"type="urn:library#//Book""#;
    let negations = r#"<child xsi:type="Not">"#.repeat(5000) + &"</child>".repeat(5000);
    for (inside, cause) in [
        (
            r#"<mappings origin="a" image="b"/>"#.to_owned(),
            "origin \"a\" does not name one element",
        ),
        ("<lhs><nodes/></lhs>".to_owned(), "<nodes> has no type"),
        ("<lhs><paths/></lhs>".to_owned(), "gt does not know what <paths> means"),
        (r#"<parameters name="p" kind="REF"/>"#.to_owned(), "kind of parameter \"REF\""),
        (format!(r#"<lhs><formula xsi:type="Not">{negations}</formula></lhs>"#), "100 levels"),
        (r#"<annotations key="presenceCondition" value="A"/>"#.to_owned(), "presence conditions"),
        (
            format!(
                r#"<lhs><nodes xmi:id="a" {book}/><nodes xmi:id="b" {book}/></lhs>
                   <rhs><nodes xmi:id="c" {book}/></rhs>
                   <mappings origin="a" image="c"/><mappings origin="b" image="c"/>"#
            ),
            "merge two nodes",
        ),
        (
            format!(
                r#"<rhs><nodes {book}><attributes type="urn:library#//Member/name" value="'a'"/></nodes></rhs>"#
            ),
            "gt refuses its translation",
        ),
    ] {
        let graph = imported(&format!(r#"<rules name="bad">{inside}</rules><rules name="good"/>"#));
        assert_eq!(graph.source(), "rule good { }", "{cause}");
        assert!(
            graph.messages.len() == 1 && graph.messages[0].contains(cause),
            "{:?}",
            graph.messages
        );
    }
}

#[test]
fn names_and_descriptions_are_never_source() {
    let graph = imported(
        r#"<rules name="a { } rule b" description="one&#10;rule c { }"/>
           <rules name="twin"/><rules name="Twin"/><rules name="twin"/><rules/><rules name="gt_ids"/>"#,
    );
    let names = graph.definitions.iter().filter(|it| !it.kind.is_type()).map(|it| &it.name.spelled);
    assert_eq!(
        Vec::from_iter(names),
        ["a { } rule b", "twin", "Twin", "twin_rule", "rule", "h_gt_ids_rule"]
    );
    assert_eq!(graph.messages.len(), 4);
}

#[test]
fn units_call_into_sub_modules_and_other_files() {
    let named = |name: &str, text| {
        let mut text = Text::new(text);
        text.name = Some(name.to_owned());
        text
    };
    let caller = named(
        "main.henshin",
        r#"<Module><units xsi:type="henshin:LoopUnit" name="again">
           <subUnit href="../parts.henshin#//@subModules.0/@units.0"/></units></Module>"#,
    );
    let callee = named(
        "rules/parts.henshin",
        r#"<Module><subModules><units xsi:type="henshin:Rule" name="step"/></subModules></Module>"#,
    );
    assert_eq!(
        import(&[&caller, &callee]).unwrap().source(),
        "program again { step* }\n\nrule step { }"
    );
    assert_eq!(
        import(&[&caller]).unwrap().messages,
        [
            "WARNING: file \"main.henshin\", line 1: unit \"again\" is left out: it refers to the file \
          \"../parts.henshin\", which is not in this call"
        ]
    );
}

#[test]
fn ecore_and_trace_need_no_file() {
    let graph = imported(
        r#"<rules name="mark"><lhs><nodes xmi:id="a" type="http://www.eclipse.org/emf/2002/Ecore#//EClass"/></lhs>
           <rhs><nodes xmi:id="b" type="http://www.eclipse.org/emf/2002/Ecore#//EClass"/>
             <nodes xmi:id="t" type="http://www.eclipse.org/emf/2011/Henshin/Trace#//Trace"/>
             <edges source="t" target="b" type="http://www.eclipse.org/emf/2011/Henshin/Trace#//Trace/source"/></rhs>
           <mappings origin="a" image="b"/></rules>"#,
    );
    assert!(
        graph.source().contains("create (trace:Trace)-[:source]->(eClass)"),
        "{}",
        graph.source()
    );
}

#[test]
fn a_derived_reference_of_ecore_can_be_matched_and_not_changed() {
    let side = |tag: &str, has_edge: bool| {
        let ecore = "http://www.eclipse.org/emf/2002/Ecore#/";
        let edge = format!(
            r#"<edges source="{tag}.c" target="{tag}.a" type="{ecore}/EClass/eAllAttributes"/>"#
        );
        format!(
            r#"<{tag}><nodes xmi:id="{tag}.c" type="{ecore}/EClass"/>
               <nodes xmi:id="{tag}.a" type="{ecore}/EAttribute"/>{}</{tag}>"#,
            if has_edge { &edge } else { "" }
        )
    };
    let [kept, deleted] = [true, false].map(|is_kept| {
        imported(&format!(
            r#"<rules name="r">{}{}<mappings origin="lhs.c" image="rhs.c"/><mappings origin="lhs.a" image="rhs.a"/></rules>"#,
            side("lhs", true),
            side("rhs", is_kept)
        ))
    });
    let source = kept.source();
    assert!(source.contains("(owner:EClass)-[:eSuperTypes*0..]->(supertype)"), "{source}");
    assert!(source.contains("(supertype)-[:eStructuralFeatures]->(target:EAttribute)"), "{source}");
    assert!(source.contains("r_eAllAttributes(eClass, eAttribute)"), "{source}");
    assert!(
        deleted
            .messages
            .last()
            .unwrap()
            .ends_with("it changes the derived reference \"eAllAttributes\"")
    );
}

#[test]
fn a_pac_binds_a_parameter_for_the_whole_rule_by_an_attribute_of_a_matched_node() {
    let (book, pages) = (r#"type="urn:library#//Book""#, r#"type="urn:library#//Book/pages""#);
    let graph = imported(&format!(
        r#"<rules name="r"><parameters name="n" kind="VAR"/>
           <lhs><nodes xmi:id="a" {book}/><formula xsi:type="NestedCondition">
             <conclusion><nodes xmi:id="b" {book}><attributes {pages} value="n"/></nodes></conclusion>
             <mappings origin="a" image="b"/></formula></lhs>
           <rhs><nodes xmi:id="c" {book}><attributes {pages} value="n + 1"/></nodes></rhs>
           <mappings origin="a" image="c"/></rules>"#
    ));
    assert_eq!(
        graph.source(),
        "rule r {\n  match  (book:Book)\n  set    book.pages = book.pages + 1\n}"
    );
}

#[test]
fn a_file_that_is_no_module_is_an_error() {
    for (text, message) in [
        ("<Module>\n<units>", "line 2: the file ends before <units> is closed"),
        ("<Module>\n<graphs/></Module>", "line 2: <graphs> is no part of a Henshin module"),
        ("<Module/>\n<Module/>", "line 2: the file goes on after the end of the module"),
        (
            "<Module><rules><lhs>\n<nodes type='bank.ecore#//Bank'/></lhs></rules></Module>",
            "line 2: the graph has no class \"bank.ecore#//Bank\"",
        ),
    ] {
        assert_eq!(import(&[&Text::new(text)]).err().unwrap().message, message);
    }
}
