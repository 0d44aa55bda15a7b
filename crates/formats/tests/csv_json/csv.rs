use gt_core::Result;
use gt_formats::{Options, Text, csv};
use gt_tests::{files_in, shared_data};

use crate::{items, metamodel, survives_damage};

const TYPES: &str = "
    enum Mood { GLAD, SAD }
    node Town
    node Person { name text, born date, seen timestamp, height numeric, visits int default 1,
                  active boolean not null default true, mood Mood, tags text[] }
    node Student extends Person
    edge home: Person -> one Town as column
    edge knows: Person -> Person { source text }
    relation Visit (guest: Person, place: Town) { nights int }";

fn typed(ty: &str, data: &str) -> Result<Vec<String>> {
    let metamodel = metamodel(TYPES);
    items(&*csv::open_named(&Text::new(data), &metamodel, ty, &Options::default())?)
}

fn untyped(data: &str) -> Result<Vec<String>> {
    items(&*csv::open(&Text::new(data), None, &Options::default())?)
}

#[test]
fn files_as_people_save_them_read_as_clean_ones() {
    let expected = [
        "1 name=Ann, A. born=2024-01-31 height=1234.5 visits=7 active=true mood=GLAD",
        "2 name=Bo born=2024-02-01 height=1.250 visits=∅ active=false mood=∅",
    ];
    for data in [
        "id,name,born,height,visits,active,mood\n1,\"Ann, A.\",2024-01-31,1234.5,7,true,GLAD\n2,Bo,2024-02-01,1.250,,false,",
        "sep=;\r\nID;Name;BORN;height;visits;active;mood;;\r\n;;;\r\n1;Ann, A.;31.01.2024;1.234,5;7,0;yes;glad;;\r\n2;Bo;1.2.2024;1,250;NULL;No;NA;;\r\n",
        "People, by id\r\r id \tname\tborn\theight\tvisits\tactive\tmood\r1.0\t Ann, A. \t1/31/2024\t1,234.5\t7.0\tTRUE\tGLAD\r2\tBo\t2/1/2024\t1.250\t\t0\t\r",
        ":ID|name|born:date|height|visits:INT|active|mood|x:IGNORE\n1|Ann, A.|Jan 31, 2024|1 234.5|7|t|GLAD|a\n2|Bo|01-Feb-2024 00:00|1.250|\"\"|f||b",
    ] {
        assert_eq!(typed("Person", data).unwrap(), expected, "{data}");
    }
}

#[test]
fn empty_cells_lists_and_times() {
    let data = "name,active,tags,seen\n\"\",,a;b,13/1/2024 12:05 AM\n,no,\"{c,d}\",2024-01-02T03:04:05.60Z\nNA,,,";
    let expected = [
        "name= tags=<a|b> seen=2024-01-13 00:05:00",
        "name=∅ active=false tags={c,d} seen=2024-01-02 03:04:05.6+00:00",
        "name=NA tags=∅ seen=∅",
    ];
    assert_eq!(typed("Person", data).unwrap(), expected);
}

#[test]
fn columns_may_hold_edges() {
    assert_eq!(typed("Student", "id,home\n1,5\n2,").unwrap(), ["1", ":home Directed(1,5)", "2"]);
    let visit = typed("Visit", "id,guest,place,nights\n9,1,5,2").unwrap();
    assert_eq!(visit, ["9 nights=2", ":guest Role(9,1)", ":place Role(9,5)"]);
    assert_eq!(typed("knows", "src,trg,source\n1,2,web").unwrap(), ["Directed(1,2) source=web"]);
    let gephi = typed("knows", "Source,Target,Type,Id,Label,timeset,Weight\n1,2,Undirected,0,,,1");
    assert_eq!(gephi.unwrap(), ["0 Undirected(1,2)"]);
}

#[test]
fn without_types_the_file_tells_them() {
    let nodes = untyped("id,type,zip,n,x,day,ok\na,T,01234,1,1.0,2024-01-02,yes\nb,U,2,NA,2,,no");
    assert_eq!(
        nodes.unwrap()[0],
        "a :T zip:text=01234 n:bigint=1 x:double precision=1.0 day:date=2024-01-02 ok:boolean=true"
    );
    let grouped = untyped("id;n;x\n3.000;12.000;1,5").unwrap();
    assert_eq!(grouped, ["3000 n:bigint=12000 x:double precision=1.5"]);
    let edges = untyped("src,trg\na,b\nb,a").unwrap();
    assert_eq!(edges, ["a", "b", "Directed(a,b)", "Directed(b,a)"]);
    let spaces = untyped(":START_ID(P),:END_ID(M),:TYPE,at:int[]\n1,1,SAW,3;4").unwrap();
    assert_eq!(spaces, ["P:1 :P", "M:1 :M", ":SAW Directed(P:1,M:1) at:integer[]=<3|4>"]);
}

#[test]
fn bad_files_get_their_line_and_cause() {
    for (data, message) in [
        ("", "line 1: the data is empty, and has no header"),
        ("1,2\n3,4", "line 1: the first row holds values, and is no header"),
        ("id,name\n1,\"a\n2,b", "line 2: a quote is never closed"),
        ("id,name\n1,\"a\n2,\"b\"", "line 2: a quote is not closed at the end of its cell"),
        ("id,name\n1,a\n2", "line 3: the row has 1 cell, but the header has 2"),
        ("id,name\n1,a,b", "line 2: the row has 3 cells, but the header has 2"),
        ("id,name,Name", "line 1: column \"Name\" appears twice"),
        ("id,visits\n1,2\nTotal,2", "line 3: the row seems to hold totals, and no element"),
        ("id,height\n-,(m)\n1,2", "line 2: the row seems to hold units, and no element"),
        ("id,nmae", "line 1: column \"nmae\" is no attribute of type \"Person\""),
        ("visits\n1.5", "line 2: \"1.5\" in column \"visits\" is not an integer"),
        ("id,visits\n1,1.234", "line 2: \"1.234\" in column \"visits\" is not an integer"),
        ("born\n2023-02-29", "line 2: \"2023-02-29\" in column \"born\" is not a date"),
        (
            "born\n01/02/2024",
            "line 2: \"01/02/2024\" in column \"born\" may be 2024-01-02 or 2024-02-01",
        ),
        ("id;height\n1;1,234", "line 2: \"1,234\" in column \"height\" may be 1234 or 1.234"),
        (
            "id,:LABEL\n1,Town",
            "line 2: the row's type \"Town\" is not \"Person\" or a subtype of it",
        ),
    ] {
        assert_eq!(typed("Person", data).unwrap_err().message, message);
    }
    let hint = typed("Person", "id,nmae").unwrap_err().hint.clone();
    assert_eq!(hint.as_deref(), Some("did you mean \"name\"?"));
}

#[test]
fn the_train_benchmarks_files_read() {
    let Some(data) = shared_data() else { return };
    let metamodel = metamodel(include_str!("../../../../examples/railway/railway.gt"));
    for path in files_in(&data.join("train/csv")) {
        let name = path.file_stem().unwrap().to_str().unwrap().rsplit('-').next().unwrap();
        let data = std::fs::read_to_string(&path).unwrap();
        let text = Text::new(&data);
        let options = Options::default();
        let table = csv::open_named(&text, &metamodel, name, &options).unwrap();
        assert_eq!(items(&*table).unwrap().len(), data.lines().count() - 1, "{name}");
    }
}

#[test]
fn damaged_files_never_panic() {
    let sample = "id:ID(P);name;born;seen;height;visits;tags:string[];home\n\
        1;\"a\"\"b\";31.01.2024;2024-01-02T03:04:05.6+01:00;-1.234,5;1,5E3;\"a;b\";2\n";
    let metamodel = metamodel(TYPES);
    survives_damage(sample, untyped);
    survives_damage(sample, |data| {
        items(&*csv::open(&Text::new(data), Some(&metamodel), &Options::default())?)
    });
}
