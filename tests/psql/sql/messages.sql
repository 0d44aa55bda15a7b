-- Mistakes, as psql shows them.
SELECT gt_apply('Grow');
SELECT gt_define($$
  node Person { name text not null, age int }
  edge knows: Person -> Person
  rule Grow(years int) { match (p:Person) set p.age = p.age + years }
$$, graph => 'people');
SET search_path = people, public;
\set SHOW_CONTEXT never
SELECT gt_define('pattern P { match (p:Persn) }');
SELECT gt_define('pattern P { match (p)-[:know]->(q) }');
SELECT gt_define('pattern P { match (p:Person) where p.agee > 1 }');
SELECT gt_define('pattern P { match (p:Person) where lenght(p.name) > 1 }');
SELECT gt_define('pattern P { match (p:Person) where p.name + 1 > 1 }');
SELECT gt_define('pattern P { match (p:Person) return unnest(array[1, 2]) as n }');
SELECT gt_define('rule R { match (p:Person) set p.age = p.name }');
SELECT gt_define('node Pet { weight flaot }');
SELECT gt_run('Grow(years: 1); Grwo(years: 1)');
SELECT gt_apply('Gorw');
SELECT gt_apply('Grow');
SELECT gt_apply('Grow', '{"yaers": 1}');
SELECT gt_apply('Grow', '{"years": "many"}');
SELECT gt_apply('Grow', '{"years": 1, "p": null}');
SELECT gt_apply('Grow', '[1]');
SELECT gt_apply('Grow', graph => 'poeple');
