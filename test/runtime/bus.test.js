import t from 'tap';
import { Simulation } from '#scenarios/simulation/simulation';
import { InputError } from '#src/errors';

const MAX_PAYLOAD_BYTES = 2048;
const ramp = (type, length) => type.from({ length }, (_, i) => i % 251);

/** A client and a server. The network throws at any frame that is larger than its maximum payload. */
function pair(answer) {
  const simulation = new Simulation(1, { maxPayloadBytes: MAX_PAYLOAD_BYTES });
  const [client, server] = [simulation.addNode('client'), simulation.addNode('server')];
  const served = [];
  server.bus.serve('host', async (message, foreign) => {
    served.push({ message, foreign });
    return answer(message);
  });
  const request = (message, { from = client, signal = new AbortController().signal, meter } = {}) =>
    from.bus.request(server.bus.id, 'host', message, { signal, meter });
  const ask = (...args) => simulation.time.finish(request(...args));
  return { simulation, client, server, served, request, ask };
}

const echo = (message) => message;

t.test('messages of any size cross in chunks and keep their types', async (t) => {
  const { ask } = pair(echo);
  const messages = {
    'large arrays': { a: ramp(Float64Array, 5000), nested: [ramp(Int32Array, 1001), ramp(Float32Array, 0)] },
    'many small things': Array.from({ length: 2000 }, (_, i) => ({ i })),
    'a view into a larger array': ramp(Float64Array, 3000).subarray(7, 2007),
  };
  for (const [name, message] of Object.entries(messages)) t.strictSame(await ask(message), message, name);
});

t.test('every size around the maximum payload fits', async (t) => {
  const { ask } = pair((bytes) => bytes.length);
  const lengths = Array.from({ length: 90 }, (_, i) => MAX_PAYLOAD_BYTES - 600 + 7 * i);
  const received = [];
  for (const length of lengths) received.push(await ask(new Uint8Array(length)));
  t.same(received, lengths);
});

t.test('a receiver has at most eight chunks on their way to it', async (t) => {
  const { simulation, request } = pair(() => new Uint8Array(100_000));
  const sent = { client: 0, server: 0 };
  let most = 0;
  // Each frame of the client's asks for one of the server's, and its ten requests have been answered by 2 ms.
  simulation.network.barriers.add((from) => {
    sent[from.split('-')[0]]++;
    if (simulation.time.nowMs() > 2) most = Math.max(most, sent.client - sent.server);
    return false;
  });
  await simulation.time.finish(Promise.race(Array.from({ length: 10 }, () => request(null))));
  t.ok(most >= 6 && most <= 8 + 1, `${most} frames were unanswered, counting one receipt`);
});

t.test('requests get through loss, duplication and delay, and each is served once', async (t) => {
  const { simulation, served, request } = pair(echo);
  simulation.network.weather = { loss: 0.2, duplication: 0.3, delay: 0.3 };
  const messages = Array.from({ length: 40 }, (_, i) => ramp(Float64Array, 20 * i));
  t.strictSame(await simulation.time.finish(Promise.all(messages.map((each) => request(each)))), messages);
  t.equal(served.length, messages.length);
  t.ok(simulation.trace.struck.loss > 20 && simulation.trace.struck.duplication > 20);
});

t.test('a reply that is cut off for longer than its sender keeps it is asked for again', async (t) => {
  const reply = ramp(Float64Array, 5000);
  const { simulation, served, ask } = pair(() => {
    if (served.length === 1) simulation.time.after(1, () => simulation.network.barriers.add(() => true));
    return reply;
  });
  simulation.time.after(100_000, () => simulation.network.barriers.clear());
  t.strictSame(await ask(null), reply);
  t.equal(served.length, 2);
});

t.test('an aborted request is sent no more', async (t) => {
  const { simulation, server, ask } = pair(echo);
  const [timeout, meter] = [new AbortController(), { messages: 0, bytes: 0 }];
  server.machine.crash();
  simulation.time.after(5000, () => timeout.abort(new Error('enough')));
  await t.rejects(ask(null, { signal: timeout.signal, meter }), { message: 'enough' });
  const sent = meter.messages;
  await simulation.time.runFor(5000);
  t.ok(sent > 3);
  t.equal(meter.messages, sent);
});

t.test('an error keeps its kind and its message', async (t) => {
  const { ask } = pair(() => Promise.reject(new InputError('line 3 is bad')));
  await t.rejects(ask(null), { name: 'InputError', message: 'line 3 is bad' });
});

t.test('inside a node, a message goes by reference', async (t) => {
  const { server, served, ask } = pair(echo);
  const [message, meter] = [ramp(Float64Array, 5000), { messages: 0, bytes: 0 }];
  t.equal(await ask(message, { from: server, meter }), message);
  t.equal(meter.messages, 0);
  await ask(message);
  t.same(
    served.map(({ foreign }) => foreign),
    [false, true],
    'only what crossed the wire is to be checked',
  );
});
