# Two first definitions of one graph take turns, whether or not its schema exists.

setup    { SET client_min_messages = warning; }
teardown { DROP SCHEMA g CASCADE; }

session a
step a_schema   { CREATE SCHEMA g; }
step a_define   { BEGIN; SELECT gt_define('node A', 'g'); }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }
step a_list     { SELECT name FROM gt_definitions('g') ORDER BY name; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_define       { SELECT gt_define('node B', 'g'); }
step b_commit       { COMMIT; }

# The second adds to the first one's graph.
permutation a_define b_committed b_define a_commit b_commit a_list
permutation a_schema a_define b_committed b_define a_commit b_commit a_list

# Its snapshot is older than the graph, so it must retry.
permutation a_define b_repeatable b_define a_commit b_commit a_list
permutation a_schema a_define b_serializable b_define a_commit b_commit a_list

# It makes the graph itself.
permutation a_define b_serializable b_define a_rollback b_commit a_list
permutation a_schema a_define b_repeatable b_define a_rollback b_commit a_list
