-- Has the library of 0.1.0 do each harm that docs/upgrading.md says how to repair.

CREATE EXTENSION gt;
SET TimeZone = 'UTC';
SET DateStyle = 'ISO, MDY';
SET gt.engine = memory;

-- Each index still has entries for deleted NULLs when a run fills it.
SET search_path = store, public;
SELECT gt_define('node Item { n bigint unique }  node Part { n bigint indexed }
  rule Add(n bigint) { create (:Item {n: n}), (:Part {n: n}) }', 'store');
ALTER TABLE item SET (autovacuum_enabled = off);
ALTER TABLE part SET (autovacuum_enabled = off);
INSERT INTO item (n) SELECT NULL FROM generate_series(1, 200);
INSERT INTO part (n) SELECT NULL FROM generate_series(1, 10);
DELETE FROM item;
DELETE FROM part;
SELECT gt_define('node Item { n bigint not null unique }  node Part { n bigint not null indexed }');
SELECT gt_run('for i in 1..1000 do Add(n: i) end');
INSERT INTO item (n) SELECT generate_series(1, 1000) ON CONFLICT DO NOTHING;

-- Rows that two CHECK constraints forbid.
SELECT gt_define('node Ban { n int }  node Guest { n int }
  rule AddBan { create (:Ban {n: 1}) }  rule AddGuest(n int) { create (:Guest {n: n}) }');
CREATE FUNCTION is_allowed(int) RETURNS boolean STABLE LANGUAGE sql
  AS 'SELECT NOT EXISTS (SELECT FROM store.ban WHERE n = $1)';
ALTER TABLE guest
  ADD CONSTRAINT allowed CHECK (is_allowed(n)),
  ADD CONSTRAINT positive CHECK (tableoid <> 'guest'::regclass OR n > 0);
SET gt.engine = sql;
SELECT gt_run('AddBan; AddGuest(n: 1); AddGuest(n: 2); AddGuest(n: -1)');

-- A watch that holds a match by Tokyo's clock, of a pattern that was meant for UTC.
SET search_path = diary, public;
SELECT gt_define($$
  node Event { at timestamptz }
  pattern Late { match (e:Event) where e.at > '01/02/2024 12:00' }
$$, 'diary');
SELECT gt_watch('Late');
\connect
SET TimeZone = 'Asia/Tokyo';
INSERT INTO diary.event (at) VALUES ('2024-01-02 10:00+00'), ('2024-01-02 14:00+00');

-- A watch that has kept the old type of a column.
CREATE SCHEMA bank;
SET search_path = bank, public;
CREATE TABLE account (id int PRIMARY KEY, balance int);
SELECT gt_define('node Account from table account
  pattern Overdrawn { match (a:Account) where a.balance < 0 return a, a.balance }');
SELECT gt_watch('Overdrawn');
DROP VIEW overdrawn;
ALTER TABLE account ALTER balance TYPE numeric;
SELECT gt_define(gt_source());
INSERT INTO account VALUES (1, -1.75);
