// usage: duckdb.js PREFIX PARQUET [CSV]
// Prints the seconds that DuckDB, installed under PREFIX, takes to read a Parquet file into a table. It may also write CSV.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const [prefix, parquet, csv] = process.argv.slice(2);
const { DuckDBInstance } = createRequire(join(prefix, 'package.json'))('@duckdb/node-api');
const quoted = (path) => `'${path.replaceAll("'", "''")}'`;

const connection = await (await DuckDBInstance.create()).connect();
const startedMs = performance.now();
await connection.run(`create table loaded as select * from read_parquet(${quoted(parquet)})`);
console.log((performance.now() - startedMs) / 1000);
if (csv) await connection.run(`copy loaded to ${quoted(csv)} (format csv, header)`);
