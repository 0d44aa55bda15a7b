// gt from node-postgres. Usage: node tasks.js define FILE | claim WORKER

import { readFile } from "node:fs/promises";
import pg from "pg";

const GRAPH = "tasks";
const ATTEMPTS = 10;
const SERIALIZATION_FAILURE = "40001";

/** @type {(db: pg.Client, source: string) => Promise<string[]>} */
async function define(db, source) {
  const { rows } = await db.query("SELECT gt_define($1, graph => $2) AS change", [source, GRAPH]);
  return rows.map((row) => row.change);
}

/**
 * Gives the worker one more task, and returns all that the worker has.
 * @type {(db: pg.Client, worker: string) => Promise<string[]>}
 */
async function claim(db, worker) {
  const values = [{ name: worker }, GRAPH];
  for (let attempt = 1; ; attempt++) {
    try {
      await db.query("BEGIN ISOLATION LEVEL REPEATABLE READ");
      await db.query("SELECT gt_apply('Claim', $1, graph => $2)", values);
      const { rows } = await db.query("SELECT gt_match('Claimed', $1, graph => $2) AS m", values);
      await db.query("COMMIT");
      return rows.map((row) => row.m.title);
    } catch (error) {
      await db.query("ROLLBACK");
      const conflict = error instanceof pg.DatabaseError && error.code === SERIALIZATION_FAILURE;
      if (!conflict || attempt === ATTEMPTS) throw error;
      console.error("retrying");
    }
  }
}

const [command, argument] = process.argv.slice(2);
if (!["define", "claim"].includes(command) || argument === undefined) {
  console.error("Usage: node tasks.js define FILE | claim WORKER");
  process.exit(1);
}
const db = new pg.Client();
await db.connect();
try {
  const lines =
    command === "define"
      ? await define(db, await readFile(argument, "utf8"))
      : await claim(db, argument);
  for (const line of lines) console.log(line);
} catch (error) {
  if (!(error instanceof pg.DatabaseError)) throw error;
  const parts = [`${error.code}: ${error.message}`, error.detail, error.hint];
  console.error(parts.filter(Boolean).join("\n"));
  process.exitCode = 1;
} finally {
  await db.end();
}
