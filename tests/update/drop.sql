-- Drops the graphs of graphs.sql. Their adopted tables stay, without gt's triggers.

SELECT gt_drop_graph('shop'), gt_drop_graph('school');
DO $$ BEGIN
  ASSERT ARRAY(SELECT graph FROM gt_graphs ORDER BY 1) = '{school_copy, shop_copy}', 'a graph is left';
  ASSERT to_regnamespace('school') IS NULL, 'the schema that gt made is left';
  ASSERT NOT EXISTS (SELECT FROM pg_trigger WHERE tgname LIKE 'gt\_watch%'), 'the trigger of a watch is left';
  UPDATE hr.staff SET name = upper(name);
  ASSERT FOUND, 'the adopted rows are gone';
END $$;
