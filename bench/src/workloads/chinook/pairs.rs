//! Patterns over the Chinook music shop, each with the SQL that one would write by hand. The client
//! tests include this file too.

pub const DATA_FILE: &str = "chinook/chinook.sql";

/// Both give the same columns, in the same order.
pub struct Pair {
    pub name: &'static str,
    pub pattern: &'static str,
    pub sql: &'static str,
}

impl Pair {
    pub fn definition(&self) -> String {
        format!("pattern {} {{ {} }}", self.name, self.pattern)
    }
}

/// The data's script, less the lines that make and enter a database of its own.
pub fn in_current_database(script: &str) -> String {
    let is_kept = |line: &&str| {
        !["DROP DATABASE", "CREATE DATABASE", "\\c "].iter().any(|start| line.starts_with(start))
    };
    script.trim_start_matches('\u{feff}').lines().filter(is_kept).collect::<Vec<_>>().join("\n")
}

pub const PAIRS: [Pair; 13] = [
    Pair {
        name: "track_artists",
        pattern: "match (t:track)-[:album]->(al)-[:artist]->(ar)
                  return t.name as track, al.title, ar.name as artist",
        sql: "SELECT t.name AS track, al.title, ar.name AS artist
              FROM track t JOIN album al USING (album_id) JOIN artist ar USING (artist_id)",
    },
    Pair {
        name: "long_jazz",
        pattern: "match (t:track)-[:genre]->(:genre {name: 'Jazz'}) where t.milliseconds > 300000
                  return t, t.name",
        sql: "SELECT t.track_id AS t, t.name FROM track t JOIN genre g USING (genre_id)
              WHERE g.name = 'Jazz' AND t.milliseconds > 300000",
    },
    Pair {
        name: "unsold",
        pattern: "match (t:track) forbid (:invoice_line)-[:track]->(t)",
        sql: "SELECT track_id AS t FROM track t
              WHERE NOT EXISTS (SELECT FROM invoice_line l WHERE l.track_id = t.track_id)",
    },
    Pair {
        name: "artists_with_videos",
        pattern: "match (ar:artist)
                  where exists { (ar)<-[:artist]-(:album)<-[:album]-(:track)-[:media_type]->(m)
                                 where m.name like '%video%' }
                  return ar.name",
        sql: "SELECT ar.name FROM artist ar WHERE EXISTS (
                SELECT FROM album al JOIN track USING (album_id) JOIN media_type m USING (media_type_id)
                WHERE al.artist_id = ar.artist_id AND m.name LIKE '%video%')",
    },
    Pair {
        name: "listed",
        pattern: "match (p:playlist)-[:playlist_track]->(t) return p.name as playlist, t.name as track",
        sql: "SELECT p.name AS playlist, t.name AS track
              FROM playlist p JOIN playlist_track USING (playlist_id) JOIN track t USING (track_id)",
    },
    Pair {
        name: "overlapping_playlists",
        pattern: "match (a:playlist)-[:playlist_track]->(:track)<-[:playlist_track]-(b:playlist)
                  return distinct a, b",
        sql: "SELECT DISTINCT a.playlist_id AS a, b.playlist_id AS b
              FROM playlist_track a JOIN playlist_track b USING (track_id)
              WHERE a.playlist_id <> b.playlist_id",
    },
    Pair {
        name: "neighbours_with_one_rep",
        pattern: "match (a:customer)-[:support_rep]->(e)<-[:support_rep]-(b:customer)
                  where a.country = b.country",
        sql: "SELECT a.customer_id AS a, support_rep_id AS e, b.customer_id AS b
              FROM customer a JOIN customer b USING (support_rep_id, country)
              WHERE a.customer_id <> b.customer_id",
    },
    Pair {
        name: "chain_of_command",
        pattern: "match (e:employee)-[:reports_to*]->(boss)",
        sql: "WITH RECURSIVE above (e, boss) AS (
                SELECT employee_id, reports_to FROM employee WHERE reports_to IS NOT NULL
                UNION
                SELECT e, reports_to FROM above JOIN employee ON employee_id = boss
                WHERE reports_to IS NOT NULL)
              SELECT e, boss FROM above WHERE e <> boss",
    },
    Pair {
        name: "managers_of_foreign_sales",
        pattern: "match (i:invoice)-[:customer]->(c)-[:support_rep]->(e)-[:reports_to]->(boss)
                  where i.billing_country <> e.country
                  return i, boss.last_name",
        sql: "SELECT i.invoice_id AS i, boss.last_name
              FROM invoice i JOIN customer c USING (customer_id)
                JOIN employee e ON e.employee_id = c.support_rep_id
                JOIN employee boss ON boss.employee_id = e.reports_to
              WHERE i.billing_country <> e.country AND boss.employee_id <> e.employee_id",
    },
    Pair {
        name: "genres_bought",
        pattern: "match (c:customer)<-[:customer]-(:invoice)<-[:invoice]-(l:invoice_line),
                        (l)-[:track]->(:track)-[:genre]->(g)
                  return distinct c.email, g.name",
        sql: "SELECT DISTINCT c.email, g.name
              FROM customer c JOIN invoice USING (customer_id) JOIN invoice_line USING (invoice_id)
                JOIN track USING (track_id) JOIN genre g USING (genre_id)",
    },
    Pair {
        name: "album_sizes",
        pattern: "match (al:album) return al.title, count { (:track)-[:album]->(al) } as tracks",
        sql: "SELECT al.title, (SELECT count(*) FROM track t WHERE t.album_id = al.album_id) AS tracks
              FROM album al",
    },
    Pair {
        name: "spending",
        pattern: "match (c:customer)
                  return c, sum { (i:invoice)-[:customer]->(c) return i.total } as spent",
        sql: "SELECT customer_id AS c,
                (SELECT sum(total) FROM invoice i WHERE i.customer_id = c.customer_id) AS spent
              FROM customer c",
    },
    Pair {
        name: "bought_from_one_album",
        pattern: "match (i:invoice)<-[:invoice]-(:invoice_line)-[:track]->(a)-[:album]->(al),
                        (i)<-[:invoice]-(:invoice_line)-[:track]->(b)-[:album]->(al)
                  where a.track_id < b.track_id
                  return i, a, b",
        sql: "SELECT invoice_id AS i, a.track_id AS a, b.track_id AS b
              FROM invoice_line x JOIN invoice_line y USING (invoice_id)
                JOIN track a ON a.track_id = x.track_id JOIN track b ON b.track_id = y.track_id
              WHERE a.album_id = b.album_id AND a.track_id < b.track_id",
    },
];
