/** The driver's messages follow the number of hosts, and not the number of cells. */
import { flagsOf, scaleOf } from '../options.js';
import { withReport } from '../report.js';
import { markdownTable, type Scenario } from '../scenario.js';
import { countTraffic, type TrafficCount } from './traffic-count.js';
import { dataOf } from './problems.js';

const FEW_HOSTS = 4;
const [HOSTS, SIDE] = [256, 100];
const SMALL_GRID = '10x10';
const SHAPE = { rows: 600, features: 1000, perRow: 10 };
const HEADINGS = [
  'Hosts',
  'Grid',
  'Steps',
  "Driver's messages",
  "Driver's bytes",
  'Messages between hosts',
  'Heartbeats a second',
  'Digest',
];

type Case = TrafficCount & { hosts: number; grid: string };

/** Few hosts and many, each on a small grid and a large one, for one iteration of L-BFGS. */
export async function compare(manyHosts: number, largeGrid: string, smallGrid = SMALL_GRID): Promise<Case[]> {
  const data = dataOf(SHAPE);
  const cases: Case[] = [];
  for (const grid of [smallGrid, largeGrid]) {
    for (const hosts of [FEW_HOSTS, manyHosts])
      cases.push({
        hosts,
        grid,
        ...(await countTraffic(hosts, data, { grid, solver: 'lbfgs', maxIterations: 1 })),
      });
  }
  return cases;
}

export const run: Scenario = (args) => {
  const flags = flagsOf('many-hosts', args, ['scale']);
  const scale = scaleOf(flags.scale, 4);
  const [manyHosts, side] = [Math.ceil(HOSTS * scale), Math.ceil(SIDE * Math.sqrt(scale))];
  const subtitle = 'One iteration of L-BFGS on the simulated bus';
  return withReport({ title: 'Many hosts', subtitle, out: flags.out }, async (report) => {
    const cases = await compare(manyHosts, `${side}x${side}`);
    const rows = cases.map(({ hosts, grid, digest, heartbeatsASecond, iterations: [counts] }) => {
      const { steps, driverMessages, driverBytes, peerMessages } = counts;
      const figures = [steps, driverMessages, driverBytes, peerMessages, heartbeatsASecond];
      return [hosts, grid, ...figures, digest.slice(0, 8)].map(String);
    });
    console.log(markdownTable([HEADINGS, ...rows]));
    report.section('Messages', { headings: HEADINGS, rows });
    report.claim(
      cases.every(({ grid, digest }) => digest === cases.find((few) => few.grid === grid)?.digest),
      `${manyHosts} hosts give the digest that ${FEW_HOSTS} do`,
    );
    const aHost = cases.map(({ hosts, iterations }) => iterations[0].driverMessages / hosts);
    report.claim(new Set(aHost).size === 1, `the driver has ${aHost[0]} messages a host, on either grid`);
  });
};
