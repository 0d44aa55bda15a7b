-- A graph with every kind of stored object, for the tests of crashes, backups and upgrades.
-- Pack writes only tables that no watch reads, so its rows can be stored without statements.
-- Setting shop.articles gives the number of rows that it adds to each.

CREATE SCHEMA crm;
CREATE TABLE crm.customer (customer_no integer PRIMARY KEY, name text NOT NULL, credit integer NOT NULL);
INSERT INTO crm.customer SELECT n, 'Kundin ' || n, 3 * n FROM generate_series(1, 20) AS n;

CREATE SCHEMA shop;
SET search_path = shop, public;
CREATE TYPE extent AS (width integer, height integer);
CREATE FUNCTION with_fee(total integer) RETURNS integer IMMUTABLE RETURN total + 5;

SELECT count(*) FROM gt_define($$
  enum Stage { OPEN, HELD, SENT }

  -- What is packed each day.
  node Article { n int not null }
  abstract node Item { n int not null, stage Stage default 'OPEN', tags text[], price numeric }
  node Parcel extends Item { weight int, size extent, packed timestamptz, details jsonb, label bytea }
  node Crate
  edge holds: one Crate -> Item { slot int }

  node Customer from table crm.customer
  abstract node Document { stage Stage not null default 'OPEN' }
  node Purchase extends Document { total int }
  edge placed_by: Purchase -> one Customer

  node Person { name text }
  node Member { since date }
  node Clerk extends Person, Member
  node Room
  containment edge part: Room -> Room
  edge sits_in: Clerk -> one Room as column
  ordered edge visits: Clerk -> Room

  rule Pack {
    match (a:Article)
    create (:Crate)-[:holds {slot: a.n}]->(:Parcel {
      n: a.n, tags: ARRAY['größe', a.n::text], price: a.n / 8.0, weight: a.n, size: ROW(a.n, 2)::extent,
      packed: to_timestamp(a.n), details: jsonb_build_object('n', a.n), label: int4send(a.n)})
  }
  rule Discard { match (p:Parcel) where p.n % 50 = 0 delete p }
  rule Charge { match (c:Customer) set c.credit = c.credit - 1 }
  rule Sell {
    match (a:Article), (c:Customer) where a.n <= 60 and c.customer_no = a.n % 20 + 1
    create (:Purchase {total: a.n})-[:placed_by]->(c)
  }
  rule Hire {
    create (c:Clerk {name: 'Åsa', since: '2020-02-29'})-[:sits_in]->(r:Room)<-[:part]-(hall:Room),
           (c)-[:visits]->(hall)
  }
  rule Hold {
    match (p:Purchase)-[:placed_by]->(c:Customer) where p.stage = 'OPEN' and with_fee(p.total) > c.credit
    set p.stage = 'HELD'
  }
  pattern Ledger { match (p:Purchase) return p, p.stage as stage, p.total as total }

  program Day { (all Discard)?; all Charge; Hire; all Pack; all Sell }
$$);

INSERT INTO article (n) SELECT generate_series(1, current_setting('shop.articles')::integer);
SELECT gt_watch('Hold'), gt_watch('Ledger');
SELECT gt_run('Day');
