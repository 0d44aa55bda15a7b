# Write skew in gt's own tables, where one half comes from a rule or is in a supertype's table.
#
# Where only one of two writers is SERIALIZABLE, that is on purpose: between two, PostgreSQL's own check
# may come first, depending on the plans.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Person { on_call boolean \175
      node Doctor extends Person { trainee boolean \175
      node Task
      edge needs: Task -> Task
      node Team
      enforced edge members: Team -> [1..2] Person
      rule Need(x Task, y Task) { create (x)-[:needs]->(y) \175
      constraint NoCycle { forbid (t:Task)-[:needs*]->(t) \175
      constraint Trained { forbid (d:Doctor) where d.on_call and d.trainee \175', 'g');
    INSERT INTO g.task VALUES (1), (2);
    INSERT INTO g.doctor (id, on_call, trainee) VALUES (3, false, false);
    INSERT INTO g.person (id) VALUES (4), (5);
    INSERT INTO g.team VALUES (6);
    INSERT INTO g.members VALUES (7, 6, 3);
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session a
step a_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step a_need         { INSERT INTO g.needs (src, trg) VALUES (1, 2); }
step a_call         { UPDATE g.person SET on_call = true WHERE id = 3; }
step a_join         { INSERT INTO g.members VALUES (8, 6, 4); }
step a_quit         { DELETE FROM g.members WHERE id = 7; }
step a_commit       { COMMIT; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step b_sql          { SET LOCAL gt.engine = sql; }
step b_memory       { SET LOCAL gt.engine = memory; }
step b_need         { DO $$ BEGIN PERFORM gt_apply('Need', jsonb_build_object('x', 2, 'y', 1), graph => 'g'); END $$; }
step b_train        { UPDATE g.doctor SET trainee = true WHERE id = 3; }
step b_join         { INSERT INTO g.members VALUES (9, 6, 5); }
step b_quit         { DELETE FROM g.person WHERE id = 4; }
step b_commit       { COMMIT; }

session judge
step needs   { SELECT src, trg FROM g.needs ORDER BY src; }
step doctors { SELECT on_call, trainee FROM g.doctor; }
step members { SELECT trg FROM g.members ORDER BY trg; }

# A rule adds half of a cycle, and commits last or first.
permutation a_committed b_committed b_sql a_need b_need a_commit b_commit needs
permutation a_repeatable b_repeatable b_sql a_need b_need a_commit b_commit needs
permutation a_committed b_serializable b_sql a_need b_need a_commit b_commit needs
permutation a_committed b_committed b_sql a_need b_need b_commit a_commit needs
permutation a_repeatable b_repeatable b_sql a_need b_need b_commit a_commit needs
permutation a_serializable b_committed b_sql a_need b_need b_commit a_commit needs

# The memory engine locks the tables, so each writer waits for the other.
permutation a_committed b_committed b_memory a_need b_need a_commit b_commit needs
permutation a_repeatable b_repeatable b_memory a_need b_need a_commit b_commit needs
permutation a_committed b_serializable b_memory a_need b_need a_commit b_commit needs
permutation a_committed b_committed b_memory b_need a_need b_commit a_commit needs
permutation a_repeatable b_repeatable b_memory b_need a_need b_commit a_commit needs
permutation a_serializable b_committed b_memory b_need a_need b_commit a_commit needs

# Each writes another of the two rows of one node.
permutation a_committed b_committed a_call b_train a_commit b_commit doctors
permutation a_repeatable b_repeatable a_call b_train a_commit b_commit doctors
permutation a_committed b_serializable a_call b_train a_commit b_commit doctors
permutation a_committed b_committed b_train a_call b_commit a_commit doctors
permutation a_repeatable b_repeatable b_train a_call b_commit a_commit doctors
permutation a_serializable b_committed b_train a_call b_commit a_commit doctors

# Enforced bounds: each takes the last place, or removes one of the last two members.
permutation a_committed b_committed a_join b_join a_commit b_commit members
permutation a_repeatable b_repeatable a_join b_join a_commit b_commit members
permutation a_committed b_serializable a_join b_join a_commit b_commit members
permutation a_join a_committed b_committed a_quit b_quit a_commit b_commit members
permutation a_join a_repeatable b_repeatable a_quit b_quit a_commit b_commit members
permutation a_join a_committed b_serializable a_quit b_quit a_commit b_commit members
