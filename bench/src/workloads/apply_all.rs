//! One rule applied to about 100,000 matches at once.

use anyhow::Result;

use super::mutex;
use super::rewrite::Rewrite;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;

const SIERPINSKI: &str = include_str!("../../../examples/sierpinski/sierpinski.gt");

const RELEASE_BY_HAND: &str = "
        WITH released AS (
            DELETE FROM held_by hb WHERE NOT EXISTS (SELECT FROM request WHERE src = hb.trg)
            RETURNING src, trg
        ), made AS (
            INSERT INTO release (src, trg) SELECT src, trg FROM released
        )
        SELECT count(*) FROM released";
const RELEASE_SUMMARY: &str =
    "SELECT (SELECT count(*) FROM held_by), count(*), sum(src # trg) FROM release";

const SPLIT_BY_HAND: &str = r#"
        WITH m AS (
            SELECT tl.id AS tl, tr.id AS tr, lr.id AS lr, tl.src AS t, tl.trg AS l, tr.trg AS r,
                   nextval('gt_ids') AS x, nextval('gt_ids') AS y, nextval('gt_ids') AS z
            FROM "left" tl JOIN "right" tr USING (src)
            JOIN conn lr ON (lr.src, lr.trg) = (tl.trg, tr.trg)
            WHERE tl.src <> tl.trg AND tr.src <> tr.trg AND lr.src <> lr.trg
        ), old_left AS (DELETE FROM "left" USING m WHERE id = tl
        ), old_right AS (DELETE FROM "right" USING m WHERE id = tr
        ), old_conn AS (DELETE FROM conn USING m WHERE id = lr
        ), corners AS (INSERT INTO corner (id) SELECT unnest(ARRAY[x, y, z]) FROM m
        ), new_left AS (
            INSERT INTO "left" (src, trg) SELECT unnest(ARRAY[t, x, y]), unnest(ARRAY[x, l, z]) FROM m
        ), new_right AS (
            INSERT INTO "right" (src, trg) SELECT unnest(ARRAY[t, x, y]), unnest(ARRAY[y, z, r]) FROM m
        ), new_conn AS (
            INSERT INTO conn (src, trg) SELECT unnest(ARRAY[x, l, z]), unnest(ARRAY[y, z, r]) FROM m
        )
        SELECT count(*) FROM m"#;
const SPLIT_SUMMARY: &str = r#"SELECT (SELECT count(*) FROM corner), (SELECT count(*) FROM "left"),
                       (SELECT count(*) FROM "right"), (SELECT count(*) FROM conn),
                       (SELECT count(*) FROM split)"#;

pub fn benchmarks() -> Vec<Benchmark> {
    vec![
        benchmark("ReleaseR", RELEASE_BY_HAND, RELEASE_SUMMARY, held_ring),
        benchmark("Split", SPLIT_BY_HAND, SPLIT_SUMMARY, triangles),
    ]
}

fn benchmark(
    rule: &str,
    by_hand: &str,
    summary: &'static str,
    graph: fn() -> Result<Database>,
) -> Benchmark {
    let rewrite = Rewrite { rule: rule.into(), by_hand: by_hand.into(), summary };
    rewrite.benchmark(&format!("apply-all/{rule}"), 3, &Fixture::new(graph))
}

/// One process in eleven waits for its predecessor's resource, so the NAC has work to do.
fn held_ring() -> Result<Database> {
    start_graph(mutex::SOURCE, "HeldRing(n: 110000); RequestStarR{10000}")
}

/// Five triangles, split nine times, are 98,415.
fn triangles() -> Result<Database> {
    let source = format!(
        "{SIERPINSKI}
         rule Triangle {{ create (t:Corner)-[:left]->(:Corner)-[:conn]->(:Corner)<-[:right]-(t) }}"
    );
    start_graph(&source, "Triangle{5}; Generations(g: 9)")
}

fn start_graph(source: &str, program: &str) -> Result<Database> {
    let mut database = Database::with_graph(source, "auto")?;
    database.populate(program)?;
    database.client.batch_execute("VACUUM")?;
    database.reconnect()?;
    Ok(database)
}
