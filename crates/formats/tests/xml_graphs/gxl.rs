use crate::{error, lines};

pub const NESTED: &str = r##"<!DOCTYPE gxl SYSTEM "gxl-1.0.dtd"><gxl>
<graph id="s"><node id="a"><type xlink:href="gxl-1.0.gxl#NodeClass"/></node></graph>
<graph id="g" edgemode="defaultundirected"><node id=" a "><type xlink:href="s.gxl#My%20Type"/></node>
<edge id="e" from="a" to="a " fromorder="2"><graph id="h"><node id="b"/></graph></edge>
<edge from="a" to="e" isdirected="true"><attr name="label"><string>on</string></attr></edge>
<rel><graph id="i"><node id="c"/></graph>
<relend target="a" role="giver" direction="in" startorder="1"/><relend id="b"/></rel>
</graph></gxl>"##;

#[test]
fn elements_nest_and_relate() {
    assert_eq!(
        lines(NESTED, None),
        [
            "a :My Type",
            "b",
            "a Undirected a position?=2::integer",
            "a Directed e :on",
            "c",
            "_ Containment c :contains",
            "relation",
            "_ Role a :giver direction?=in::text position?=1::integer",
            "_ Role b :member",
            "the graph that describes the file's schema was skipped",
            "graphs inside edges were flattened, as only nodes contain",
        ]
    );
}

fn node(attrs: &str) -> String {
    format!("<gxl><graph><node id='n'>{attrs}</node></graph></gxl>")
}

#[test]
fn values_have_their_types() {
    for (value, field) in [
        ("<bool> true </bool>", "a=true::boolean"),
        ("<string> x </string>", "a= x ::text"),
        ("<enum>RED</enum>", "a=RED::text"),
        ("<locator xlink:href='x.c'/>", "a=x.c::text"),
        ("<set><int>1</int><float>2.5</float></set>", "a=[1|2.5]::double precision[]"),
        ("<tup><int>1</int><string>x</string></tup>", "a=[1|x]::text[]"),
        ("<bag><seq><string>x</string></seq><seq/></bag>", "a=[[\"x\"],[]]::jsonb"),
        ("<attr name='b'><int>1</int></attr><int>2</int>", "a_b=1::integer a=2::integer"),
    ] {
        let xml = node(&format!("<attr name='a'>{value}</attr>"));
        assert_eq!(lines(&xml, None), [format!("n {field}")]);
    }
}

#[test]
fn faults_are_named_with_their_line() {
    assert_eq!(
        error(&node("\n<attr name='a'><date/></attr>")),
        "line 2: <date> is not a GXL value"
    );
    assert_eq!(error(&node("<relend/>")), "line 1: <relend> is not directly inside a <rel>");
    assert_eq!(
        error(&node(&"<attr name='a'>".repeat(100))),
        "line 1: an attribute is nested more than 32 levels deep"
    );
}
