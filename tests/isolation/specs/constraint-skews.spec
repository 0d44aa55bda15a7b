# Two writers whose changes break a constraint only together. Neither waits while it works, and the
# later commit is refused.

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
      constraint NoCycle { forbid (e:Employee)-[:manager*]->(e) \175
      constraint OnCall { match (d:Dept) require (d)<-[:in_dept]-(e) where e.on_call \175
      constraint Budget {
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
step a_hire         { INSERT INTO employee VALUES (5, 1, NULL, false, 5); }
step a_refresh      { DO $$ BEGIN PERFORM gt_refresh('g'); END $$; }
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
step b_lock         { DO $$ BEGIN PERFORM FROM employee WHERE id = 1 FOR NO KEY UPDATE; END $$; }
step b_refresh      { DO $$ BEGIN PERFORM gt_refresh('g'); END $$; }
step b_commit       { COMMIT; }

session judge
step stand_in { UPDATE employee SET on_call = true WHERE id = 3; }
step cut      { UPDATE dept SET budget = 80; }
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

# The two are at different levels, where PostgreSQL's own check of SERIALIZABLE sees no conflict.
permutation a_committed b_serializable a_raise b_raise a_commit b_commit staff
permutation a_serializable b_repeatable a_raise b_raise a_commit b_commit staff

# The other half is in another table.
permutation b_committed b_raise cut b_commit staff
permutation b_repeatable b_raise cut b_commit staff
permutation b_serializable b_raise cut b_commit staff

# The second commit waits for the first one's turn, and then sees how that ended.
permutation a_committed b_committed a_report b_report a_refresh b_commit a_commit staff
permutation a_repeatable b_repeatable a_report b_report a_refresh b_commit a_commit staff
permutation a_committed b_serializable a_report b_report a_refresh b_commit a_commit staff
permutation a_committed b_committed a_report b_report a_refresh b_commit a_rollback staff
permutation a_repeatable b_repeatable a_report b_report a_refresh b_commit a_rollback staff

# gt_refresh in an older snapshot does not let the second half pass.
permutation b_committed b_report a_report b_refresh b_commit staff
permutation b_repeatable b_report a_report b_refresh b_commit staff
permutation b_serializable b_report a_report b_refresh b_commit staff

# Changes to the same department that break nothing both commit.
permutation a_committed b_committed a_raise b_hire a_commit b_commit staff
permutation a_repeatable b_repeatable a_raise b_hire a_commit b_commit staff

# A change that breaks the constraint in its own snapshot is right by the time that it commits.
permutation a_leave b_committed b_leave stand_in b_commit staff
permutation a_leave b_repeatable b_leave stand_in b_commit staff

# One waits for the other's row, which would deadlock if either held a lock of gt's.
permutation a_committed b_committed b_lock a_hire a_raise b_hire b_commit a_commit staff
