/** The driver's messages follow the number of hosts, and not the number of cells. */
import { parseArgs } from 'node:util';
import { checkWhole } from '../../src/checks.js';
import { parseGrid } from '../../src/objectives/data/grid.js';
import { claim, markdownTable, type Scenario } from '../scenario.js';
import { takeCensus, type Census } from './census.js';
import { dataOf } from './problems.js';

const FEW_HOSTS = 4;
const MOST_HOSTS = 1024;
const SMALL_GRID = '10x10';
const SHAPE = { rows: 600, features: 1000, perRow: 10 };

export type Case = Census & { hosts: number; grid: string };

/** Few hosts and many, each on a small grid and a large one, for one iteration of L-BFGS. */
export async function compare(manyHosts: number, largeGrid: string, smallGrid = SMALL_GRID): Promise<Case[]> {
  const data = dataOf(SHAPE);
  const cases: Case[] = [];
  for (const grid of [smallGrid, largeGrid]) {
    for (const hosts of [FEW_HOSTS, manyHosts])
      cases.push({ hosts, grid, ...(await takeCensus(hosts, data, { grid, maxIterations: 1 })) });
  }
  return cases;
}

export const run: Scenario = async (args) => {
  const { values } = parseArgs({
    args,
    options: { hosts: { type: 'string', default: '256' }, grid: { type: 'string', default: '100x100' } },
  });
  checkWhole('hosts', Number(values.hosts), 1, MOST_HOSTS);
  parseGrid(values.grid);
  const cases = await compare(Number(values.hosts), values.grid);
  const rows = cases.map(({ hosts, grid, digest, heartbeatsASecond, iterations: [counts] }) => {
    const { steps, driverMessages, driverBytes, peerMessages } = counts;
    return [hosts, grid, steps, driverMessages, driverBytes, peerMessages, heartbeatsASecond, digest.slice(0, 8)];
  });
  const headings = ['Steps', "Driver's messages", "Driver's bytes", 'Between hosts', 'Heartbeats a second'];
  console.log(markdownTable([['Hosts', 'Grid', ...headings, 'Digest'], ...rows.map((row) => row.map(String))]));
  for (const { hosts, grid, digest, iterations } of cases) {
    const [{ steps, driverMessages }] = iterations;
    claim(digest === cases.find((few) => few.grid === grid)?.digest, 'many hosts give the bits that few do');
    claim(steps === cases[0].iterations[0].steps, 'an iteration has as many steps on any grid and hosts');
    claim(driverMessages === 2 * steps * hosts, 'a step costs the driver one request and one reply a host');
  }
};
