CREATE TABLE employee (
  id         int PRIMARY KEY,
  title      text NOT NULL,
  manager_id int REFERENCES employee
);
CREATE INDEX ON employee (manager_id);
