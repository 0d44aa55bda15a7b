# Two writers whose changes break an `immediate` constraint only together. The second waits for the
# first, and then its statement is refused or fails with 40001.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE dept (id int PRIMARY KEY, budget int);
  CREATE TABLE employee (id int PRIMARY KEY, dept int REFERENCES dept, manager int REFERENCES employee,
    on_call boolean, salary int);
  INSERT INTO dept VALUES (1, 100);
  INSERT INTO employee VALUES (1, 1, NULL, true, 30), (2, 1, NULL, true, 30), (3, 1, NULL, false, 10);
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Dept from table public.dept
      node Employee from table public.employee
      edge in_dept: Employee -> one Dept from column (dept)
      edge manager: Employee -> one Employee from column (manager)
      immediate constraint NoCycle { forbid (e:Employee)-[:manager*]->(e) \175
      immediate constraint OnCall { match (d:Dept) require (d)<-[:in_dept]-(e) where e.on_call \175
      immediate constraint Budget {
        match (d:Dept) check sum { (d)<-[:in_dept]-(e) return e.salary \175 <= d.budget \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE employee, dept; }

session a
step a_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step a_report       { UPDATE employee SET manager = 2 WHERE id = 1; }
step a_leave        { UPDATE employee SET on_call = false WHERE id = 1; }
step a_raise        { UPDATE employee SET salary = 50 WHERE id = 1; }
step a_lock         { DO $$ BEGIN PERFORM gt_run('skip', graph => 'g'); END $$; }
step a_memory       { SET LOCAL gt.engine = memory; }
step a_rule         { DO $$ BEGIN PERFORM gt_execute('match (e:Employee) set e.salary = 20', graph => 'g'); END $$; }
step a_commit       { COMMIT; }
step a_rollback     { ROLLBACK; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step b_report       { UPDATE employee SET manager = 1 WHERE id = 2; }
step b_leave        { UPDATE employee SET on_call = false WHERE id = 2; }
step b_raise        { UPDATE employee SET salary = 50 WHERE id = 2; }
step b_hire         { INSERT INTO employee VALUES (4, 1, 1, true, 5); }
step b_commit       { COMMIT; }

session judge
step staff    { SELECT id, manager, on_call, salary FROM employee ORDER BY id; }

# Two halves of a cycle.
permutation a_committed b_committed a_report b_report a_commit b_commit staff
permutation a_repeatable b_repeatable a_report b_report a_commit b_commit staff
permutation a_serializable b_serializable a_report b_report a_commit b_commit staff

# The last two doctors both go off call.
permutation a_committed b_committed a_leave b_leave a_commit b_commit staff
permutation a_repeatable b_repeatable a_leave b_leave a_commit b_commit staff
permutation a_serializable b_serializable a_leave b_leave a_commit b_commit staff

# Two salaries that fit the budget only alone.
permutation a_committed b_committed a_raise b_raise a_commit b_commit staff
permutation a_repeatable b_repeatable a_raise b_raise a_commit b_commit staff
permutation a_serializable b_serializable a_raise b_raise a_commit b_commit staff

# The first has committed before the second writes, but after its snapshot.
permutation b_repeatable a_report b_report b_commit staff
permutation b_serializable a_report b_report b_commit staff

# The first rolls back, so the second goes on.
permutation a_committed b_committed a_leave b_leave a_rollback b_commit staff
permutation a_repeatable b_repeatable a_leave b_leave a_rollback b_commit staff
permutation a_serializable b_serializable a_leave b_leave a_rollback b_commit staff

# The two are at different levels.
permutation a_serializable b_committed a_raise b_raise a_commit b_commit staff
permutation a_committed b_serializable a_raise b_raise a_commit b_commit staff

# The second breaks nothing, and only waits.
permutation a_committed b_committed a_raise b_hire a_commit b_commit staff

# A writer that waits for the graph's lock holds nothing that a rule in memory needs.
permutation a_committed a_memory a_lock b_report a_rule a_commit staff
permutation a_committed a_memory a_lock b_raise a_rule a_commit staff
