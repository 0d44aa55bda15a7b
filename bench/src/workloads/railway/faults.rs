//! The six faults, each with the SQL that one would write by hand. It joins no table that a foreign
//! key makes needless.

pub struct Fault {
    pub pattern: &'static str,
    /// The same columns as the pattern's view, in the same order.
    pub query: &'static str,
    /// `None` where repairing all matches at once is not the same as repairing one after another.
    pub repair: Option<Repair>,
}

pub struct Repair {
    /// Returns the number of matches. `{query}` stands for the fault's query.
    pub statement: &'static str,
    /// Figures on the tables that the repair writes.
    pub figures: &'static str,
}

pub const FAULTS: [Fault; 6] = [
    Fault {
        pattern: "PosLength",
        query: "SELECT id FROM segment_own WHERE length <= 0",
        repair: Some(Repair {
            statement: "
                WITH m AS (UPDATE segment_own SET length = 1 - length WHERE length <= 0 RETURNING 1)
                SELECT count(*) FROM m",
            figures: "SELECT sum(id * length) FROM segment_own",
        }),
    },
    Fault {
        pattern: "SwitchMonitored",
        query: "SELECT id FROM switch_own sw WHERE NOT EXISTS (SELECT FROM monitoredby WHERE src = sw.id)",
        repair: Some(Repair {
            statement: "
                WITH m AS (SELECT id AS sw, nextval('gt_ids') AS sensor FROM ({query}) fault),
                sensors AS (INSERT INTO sensor (id) SELECT sensor FROM m),
                edges AS (INSERT INTO monitoredby (src, trg) SELECT sw, sensor FROM m)
                SELECT count(*) FROM m",
            figures: "SELECT (SELECT count(*) FROM sensor), count(*), sum(src) FROM monitoredby",
        }),
    },
    Fault {
        pattern: "RouteSensor",
        query: "
            SELECT f.src AS route, f.trg AS swp, t.trg AS sw, m.trg AS sensor
            FROM follows f JOIN target t ON t.src = f.trg JOIN monitoredby m ON m.src = t.trg
            WHERE NOT EXISTS (SELECT FROM requires WHERE src = f.src AND trg = m.trg)",
        repair: Some(Repair {
            statement: "
                WITH m AS (
                    INSERT INTO requires (src, trg) SELECT route, sensor FROM ({query}) fault RETURNING 1
                )
                SELECT count(*) FROM m",
            figures: "SELECT count(*), sum(src # trg) FROM requires",
        }),
    },
    Fault {
        pattern: "SwitchSet",
        query: "
            SELECT s.id AS semaphore, r.id AS route, p.id AS swp, sw.id AS sw
            FROM semaphore s JOIN entry e ON e.trg = s.id JOIN route r ON r.id = e.src
            JOIN follows f ON f.src = r.id JOIN switchposition p ON p.id = f.trg
            JOIN target t ON t.src = p.id JOIN switch_own sw ON sw.id = t.trg
            WHERE s.signal = 'GO' AND r.active AND sw.currentposition <> p.position",
        repair: Some(Repair {
            statement: "
                WITH m AS (
                    UPDATE switch_own sw SET currentposition = p.position
                    FROM semaphore s JOIN entry e ON e.trg = s.id JOIN route r ON r.id = e.src
                    JOIN follows f ON f.src = r.id JOIN switchposition p ON p.id = f.trg
                    JOIN target t ON t.src = p.id
                    WHERE sw.id = t.trg AND s.signal = 'GO' AND r.active
                      AND sw.currentposition <> p.position
                    RETURNING 1
                )
                SELECT count(*) FROM m",
            figures: "SELECT sum(id) FROM switch_own WHERE currentposition = 'STRAIGHT'",
        }),
    },
    Fault {
        pattern: "ConnectedSegments",
        query: "
            SELECT s1.id AS s1, s2.id AS s2, s3.id AS s3, s4.id AS s4, s5.id AS s5, s6.id AS s6,
                   m1.trg AS sensor
            FROM segment_own s1 JOIN monitoredby m1 ON m1.src = s1.id
            JOIN connectsto c1 ON c1.src = s1.id
            JOIN monitoredby m2 ON (m2.src, m2.trg) = (c1.trg, m1.trg)
            JOIN connectsto c2 ON c2.src = c1.trg
            JOIN monitoredby m3 ON (m3.src, m3.trg) = (c2.trg, m1.trg)
            JOIN connectsto c3 ON c3.src = c2.trg
            JOIN monitoredby m4 ON (m4.src, m4.trg) = (c3.trg, m1.trg)
            JOIN connectsto c4 ON c4.src = c3.trg
            JOIN monitoredby m5 ON (m5.src, m5.trg) = (c4.trg, m1.trg)
            JOIN connectsto c5 ON c5.src = c4.trg
            JOIN monitoredby m6 ON (m6.src, m6.trg) = (c5.trg, m1.trg)
            JOIN segment_own s2 ON s2.id = c1.trg JOIN segment_own s3 ON s3.id = c2.trg
            JOIN segment_own s4 ON s4.id = c3.trg JOIN segment_own s5 ON s5.id = c4.trg
            JOIN segment_own s6 ON s6.id = c5.trg",
        // No sensor of a generated model has more than six segments, so matches do not overlap.
        repair: Some(Repair {
            statement: "
                WITH m AS ({query}),
                removed AS (DELETE FROM trackelement USING m WHERE id = s2),
                joined AS (INSERT INTO connectsto (src, trg) SELECT s1, s3 FROM m)
                SELECT count(*) FROM m",
            figures: "SELECT (SELECT sum(id) FROM segment_own), (SELECT count(*) FROM monitoredby),
                             count(*), sum(src # trg) FROM connectsto",
        }),
    },
    Fault {
        pattern: "SemaphoreNeighbor",
        query: "
            SELECT x.trg AS semaphore, x.src AS route1, r1.trg AS sensor1, c.src AS te1, c.trg AS te2,
                   r2.trg AS sensor2, r2.src AS route2
            FROM exit x JOIN requires r1 ON r1.src = x.src JOIN monitoredby m1 ON m1.trg = r1.trg
            JOIN connectsto c ON c.src = m1.src JOIN monitoredby m2 ON m2.src = c.trg
            JOIN requires r2 ON r2.trg = m2.trg
            WHERE r1.src <> r2.src AND NOT EXISTS (SELECT FROM entry WHERE src = r2.src AND trg = x.trg)",
        // One missing entry is a match for each sensor of the route's first switch.
        repair: None,
    },
];
