import t from 'tap';
import { compare } from '#scenarios/simulation/many-hosts';

const [HOSTS, SMALL, LARGE] = process.env.THALWEG_TEST_ALL ? [256, '10x10', '100x100'] : [16, '4x4', '16x16'];

t.setTimeout(900_000);

t.test(`the driver's messages on 4 and ${HOSTS} hosts, with grids of ${SMALL} and ${LARGE}`, async (t) => {
  const cases = await compare(HOSTS, LARGE, SMALL);
  const each = (name) => cases.map(({ iterations: [counts] }) => counts[name]);
  const hosts = [4, HOSTS, 4, HOSTS];
  t.strictSame(each('steps'), [2, 2, 2, 2], 'one for the trial, and one for the gradient');
  t.strictSame(
    each('driverMessages'),
    hosts.map((count) => 4 * count),
    'a request and a reply for each step and host',
  );
  t.strictSame(
    cases.map(({ heartbeatsASecond }) => heartbeatsASecond),
    hosts.map((count) => 2 * (1 + count)),
    'two heartbeats a second, and their answers',
  );
  const [, fewCells, , manyCells] = each('peerMessages');
  t.ok(manyCells > 4 * fewCells, `the hosts' own messages do grow with the cells: ${fewCells}, ${manyCells}`);
  t.equal(cases[1].digest, cases[0].digest);
  t.equal(cases[3].digest, cases[2].digest);
});
