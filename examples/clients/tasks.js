// gt from node-postgres. Usage: node tasks.js define FILE | claim WORKER | chain ID,ID,...

import { readFile } from "node:fs/promises";
import pg from "pg";

const GRAPH = "tasks";
const ATTEMPTS = 10;
const SERIALIZATION_FAILURE = "40001";
const INTEGRITY_VIOLATIONS = "23";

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

/**
 * Makes each task need the next. A link that its commit refuses is left out.
 * @type {(db: pg.Client, ids: string[]) => Promise<string[]>}
 */
async function chain(db, ids) {
  const lines = [];
  for (let i = 1; i < ids.length; i++) {
    const [task, needed] = [ids[i - 1], ids[i]];
    await db.query("BEGIN");
    await db.query("INSERT INTO tasks.needs (src, trg) VALUES ($1, $2)", [task, needed]);
    try {
      await db.query("COMMIT");
      lines.push(`${task} needs ${needed}`);
    } catch (error) {
      if (!(error instanceof pg.DatabaseError && error.code?.startsWith(INTEGRITY_VIOLATIONS))) {
        throw error;
      }
      lines.push(`refused by ${error.constraint} (${error.code})`);
    }
  }
  return lines;
}

const [command, argument] = process.argv.slice(2);
if (!["define", "claim", "chain"].includes(command) || argument === undefined) {
  console.error("Usage: node tasks.js define FILE | claim WORKER | chain ID,ID,...");
  process.exit(1);
}
const db = new pg.Client();
await db.connect();
try {
  let lines;
  if (command === "define") lines = await define(db, await readFile(argument, "utf8"));
  else if (command === "claim") lines = await claim(db, argument);
  else lines = await chain(db, argument.split(","));
  for (const line of lines) console.log(line);
} catch (error) {
  if (!(error instanceof pg.DatabaseError)) throw error;
  const parts = [`${error.code}: ${error.message}`, error.detail, error.hint];
  console.error(parts.filter(Boolean).join("\n"));
  process.exitCode = 1;
} finally {
  await db.end();
}
