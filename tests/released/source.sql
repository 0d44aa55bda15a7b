-- What format-1.sql is a dump of: a graph with every kind of definition and stored object.

CREATE EXTENSION gt;

CREATE SCHEMA hr;
CREATE TABLE hr.staff (no integer PRIMARY KEY, name text NOT NULL, active boolean NOT NULL, boss integer REFERENCES hr.staff);
CREATE TABLE hr.project (site text, no integer, budget integer NOT NULL, PRIMARY KEY (site, no));
CREATE TABLE hr.assignment (
    staff integer REFERENCES hr.staff, site text, project integer, hours integer,
    PRIMARY KEY (staff, site, project), FOREIGN KEY (site, project) REFERENCES hr.project);
CREATE VIEW hr.sites AS SELECT DISTINCT site FROM hr.project;
CREATE FUNCTION hr.doubled(n integer) RETURNS integer IMMUTABLE RETURN 2 * n;
INSERT INTO hr.staff VALUES (1, 'Ines', true, NULL), (2, 'Jon', true, 1), (3, 'Kim', false, 1);
INSERT INTO hr.project VALUES ('north', 1, 10), ('south', 1, 50);
INSERT INTO hr.assignment VALUES (2, 'north', 1, 8), (3, 'north', 1, 9);

SET search_path = school, hr, public;
SELECT gt_define($$
  enum Level { BASIC, ADVANCED }

  -- Anyone at the school.
  abstract node Person { name text not null, email text unique, born date indexed }
  node Member { since int default 2020 }
  node Student extends Person, Member { semester int not null default 1, tags text[] }
  node Professor extends Person
  node Course { title text not null, level Level default 'BASIC', details jsonb }
  node Topic as table subjects { title text, id text }
  node Campus
  node Department
  node "Bücherei" { "Größe" numeric(4,1) }

  edge takes: Student -> Course opposite taken_by { grade numeric(2,1) }
  unique edge follows: Person -> Person
  edge advisor: Student -> one Professor
  edge heads: one Professor -> Department
  edge majors_in: Student -> one Department as column
  edge teaches: [1..2] Professor -> [1..*] Course
  abstract edge meets: Person <-> Person { place text }
  edge knows extends meets: Person <-> Person
  edge mentors extends knows: Professor <-> Student { hours int }
  unique edge borders: Campus <-> Campus
  edge witnessed: Person -> takes
  ordered edge agenda: Course -> Topic
  containment edge houses: Campus -> Department
  containment edge part: Department -> Department
  edge uses: Course -> "Bücherei"
  edge uses: Department -> "Bücherei"
  relation Exam (candidate: Student, examiners: [1..*] ordered Professor, course: Course) { held date }

  node Employee from table hr.staff key (no) where active
  node Project from table hr.project
  node Site from table hr.sites key (site)
  edge reports_to: Employee -> one Employee from column (boss)
  edge works_on: Employee -> Project from table hr.assignment source (staff) target (site, project)
  edge funds: Project -> Course

  rule Found {
    create (a:Student {name: 'Åsa', email: 'asa', tags: ARRAY['new']}), (b:Student {name: 'Bo', semester: 9}),
      (p:Professor {name: 'Pia', born: '1972-02-29'}), (c:Course {title: 'Graphs', details: '{"ects": 5}'}),
      (a)-[t:takes {grade: 1.3}]->(c), (p)-[:witnessed]->(t), (p)-[:teaches]->(c), (a)-[:advisor]->(p),
      (a)-[:follows]->(b), (a)-[:knows {place: 'hall'}]->(b), (p)-[:mentors {hours: 2}]->(a),
      (c)-[:agenda]->(:Topic {title: 'Paths', id: 'p'}),
      (:Campus)-[:borders]->(:Campus)-[:houses]->(d:Department)-[:part]->(:Department),
      (a)-[:majors_in]->(d), (p)-[:heads]->(d), (c)-[:uses]->(l:"Bücherei" {"Größe": 12.5}), (d)-[:uses]->(l),
      (e:Exam {held: '2024-07-01'})-[:candidate]->(a), (e)-[:examiners]->(p), (e)-[:course]->(c)
  }
  rule Fund { match (j:Project {site: 'north'}), (c:Course) forbid (j)-[:funds]->(c) create (j)-[:funds]->(c) }

  -- Every student takes every course.
  rule Enrol { match (s:Student), (c:Course) forbid (c)-[:taken_by]->(s) create (s)-[:takes]->(c) }
  rule Advance(years int default 1) {
    match (c:Course)
    set c.level = 'ADVANCED'
    foreach { match (s:Student)-[:takes]->(c) set s.semester = s.semester + doubled(years) }
  }
  rule Append(heading text) { match (c:Course) create (c)-[:agenda]->(:Topic {title: heading}) }
  rule Graduate {
    match (s:Student) where s.semester > 10
    forbid (s)-[:advisor]->(:Professor)
    forbid (:Exam)-[:candidate]->(s)
    retype s to Professor
  }
  rule Unite { match (x:Topic), (y:Topic) where x.title = y.title and id(x) > id(y) merge x into y }
  dpo rule Close { match (c:Campus) delete c }
  rule Spend { match (:Employee)-[w:works_on]->(j:Project) set j.budget = j.budget - w.hours }

  pattern Acquainted { match (x:Person)-[:meets]-(y:Person) return x.name as one, y.name as other }
  pattern Witness { match (s:Student)-[t:takes]->(:Course), (p)-[:witnessed]->(t) return p.name as name, t.grade as grade }
  pattern Inside { match (c:Campus)-[:houses|part*]->(d:Department) }
  pattern Reader { match homomorphic (x:_)-[:uses]->(:"Bücherei") return distinct type(x) as reader }
  pattern Attendance { match (c:Course) return c.title as title, count { (:Student)-[:takes]->(c) } as students }
  pattern Boss { match (e:Employee)-[:reports_to]->(b) where exists { (e)-[:works_on]->(:Project) } return b.name as name }

  program Term(topics int default 2) {
    Enrol+; all Advance;
    for i in 1..topics do Append(heading: 'Cycles') end; Unite*;
    if Graduate then Graduate else fail end;
    not Close; (Fund | skip); let m = Boss; for w in Spend do Spend(j: w.j) end;
    backtrack a in Append(heading: 'Trees') do Attendance end
  }
$$, 'school');
SELECT gt_define_rule('{"name": "Unfollow",
  "lhs": {"nodes": {"a": "Person", "b": "Person"}, "edges": [{"name": "f", "type": "follows", "src": "a", "trg": "b"}]},
  "rhs": {"nodes": {"a": "Person", "b": "Person"}}}'::jsonb);

SELECT gt_run('Found; Fund');
SELECT gt_watch('Enrol'), gt_watch('Acquainted'), gt_watch('Attendance'), gt_watch('Boss');
