CREATE TABLE task (
  id          int PRIMARY KEY,
  parent_id   int REFERENCES task ON DELETE CASCADE,
  title       text NOT NULL,
  status      text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'started', 'done')),
  finished_at timestamptz
);
CREATE INDEX ON task (parent_id);
