import { setImmediate } from 'node:timers/promises';
import { Events, type NatsConnection, type NatsError, type Status } from 'nats';
import { codeOf, JobError, messageOf } from '../../errors.js';
import { SUBJECTS, type Wire } from '../bus/wire.js';
import { realWorld, sleep } from '../clock.js';
import { PROTOCOL } from '../protocol.js';
import { deferred, ignore } from '../sync.js';
import { clientOptions } from './client-options.js';
import type { ServerOptions } from './options.js';
import { connect, localAddressOf } from './transport.js';

const FLUSH_TIMEOUT_MS = 500;
const CHECK_TIMEOUT_MS = 5000;
/** Credentials that have expired may be about to be renewed. */
const REFUSED_FOR_MS = 60_000;
const WANTS_CERTIFICATE = 'it wants a client certificate that it trusts; see --tls-cert and --tls-key';
const UNREACHABLE =
  /^(CONNECTION_REFUSED|TIMEOUT|E(NOTFOUND|AI_AGAIN|HOSTUNREACH|NETUNREACH|CONNRESET|TIMEDOUT|PIPE))$/;

/** The server may not be up yet. */
export class UnreachableError extends JobError {}

export interface NatsLink {
  connection: NatsConnection;
  wire: Wire;
  isUp(): boolean;
  /** This machine's address on the way to the server. */
  ownAddress: string | undefined;
  /** Resolves if the connection ends for good without being closed from here, or may not carry the bus. */
  lost: Promise<Error>;
  close(): Promise<void>;
}

function explain(error: unknown, secure: boolean): string {
  const code = codeOf(error) ?? '';
  if (code === 'AUTHORIZATION_VIOLATION') return 'it refused the credentials; see --token and --credentials';
  if (code === 'ENOTFOUND') return 'there is no such host';
  // The client gives this code to a server that hangs up before its greeting, too.
  if (code === 'CONNECTION_REFUSED') {
    const isRefusal = codeOf((error as NatsError).chainedError) === 'ECONNREFUSED';
    return isRefusal ? 'nothing is listening there' : 'it hung up; if it wants TLS first, see --tls';
  }
  // Under TLS 1.3 a client certificate is refused after the handshake, and the client takes that for silence.
  if (code === 'TIMEOUT')
    return `it did not answer, or ${secure ? WANTS_CERTIFICATE : 'it wants TLS first; see --tls'}`;
  if (code === 'SERVER_OPT_NA') return 'it does not offer TLS';
  if (/SELF_SIGNED|^UNABLE_TO_(GET_ISSUER|VERIFY)/.test(code))
    return `its certificate is not trusted (${messageOf(error)}); see --tls-ca`;
  if (/ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code)) return WANTS_CERTIFICATE;
  return messageOf(error);
}

/** A server tells of a forbidden subject only in passing. Those of JetStream fail the request that used them. */
function forbiddenIn({ permissionContext: denied }: Status): string | undefined {
  if (!denied || !(denied.subject === SUBJECTS.everyone || denied.subject.startsWith('thalweg.node.')))
    return undefined;
  const what = denied.operation === 'publish' ? 'publish on' : 'subscribe to';
  return `this user may not ${what} ${denied.subject}; it needs both rights on thalweg.>`;
}

/** Follows the connection until it closes. */
function follow(connection: NatsConnection, warn: (text: string) => void, fail: (cause: string) => void) {
  let [isUp, refusedMs] = [true, NaN];
  const hear = (status: Status) => {
    const { type, data } = status;
    if (type === Events.Disconnect && isUp) warn(`lost the NATS server ${data as string}; reconnecting`);
    if (type === Events.Reconnect) warn(`connected to the NATS server ${data as string}`);
    if (type === Events.Disconnect || type === Events.Reconnect) isUp = type === Events.Reconnect;
    if (isUp) refusedMs = NaN;
    if (type === Events.Error && data === 'AUTHORIZATION_VIOLATION' && !isUp) {
      if (!refusedMs) warn('the NATS server refuses the credentials; trying again');
      refusedMs ||= performance.now();
      if (performance.now() - refusedMs > REFUSED_FOR_MS) fail(explain({ code: data }, false));
    }
    const forbidden = forbiddenIn(status);
    if (forbidden) fail(forbidden);
  };
  void (async () => {
    for await (const status of connection.status()) hear(status);
  })();
  return () => isUp && !connection.isClosed();
}

const flushed = (connection: NatsConnection, timeoutMs: number) =>
  Promise.race([connection.flush().catch(ignore), sleep(realWorld.clock, timeoutMs, true)]);

/** Uses the subjects of the bus once, so that a user who may not is told before anything is said to be ready. */
async function trySubjects(connection: NatsConnection): Promise<void> {
  const probe = SUBJECTS.node(realWorld.newId(), '');
  for (const subject of [SUBJECTS.everyone, `${probe}>`])
    connection.subscribe(subject, { callback: ignore }).unsubscribe();
  connection.publish(`${probe}notice`);
  connection.publish(SUBJECTS.everyone, JSON.stringify({ type: 'probe', protocol: PROTOCOL, from: 'probe' }));
  await flushed(connection, CHECK_TIMEOUT_MS);
  // The refusals came before the flush's answer, and reach their listener in a later turn.
  await setImmediate();
}

export async function connectToNats(options: ServerOptions, warn: (text: string) => void): Promise<NatsLink> {
  const settings = clientOptions(options);
  const where = settings.servers.join(', ');
  const secure = Boolean(settings.tls);
  const connection = await connect(settings).catch((error: unknown) => {
    const Kind = UNREACHABLE.test(codeOf(error) ?? '') ? UnreachableError : JobError;
    throw new Kind(`cannot connect to NATS at ${where}: ${explain(error, secure)}`);
  });
  const lost = deferred<Error>();
  const isUp = follow(connection, warn, (cause) =>
    lost.resolve(new JobError(`cannot use NATS at ${where}: ${cause}`)),
  );
  let closing = false;
  void connection.closed().then((error) => {
    if (!closing)
      lost.resolve(new JobError(`the connection to NATS at ${where} has ended: ${explain(error, secure)}`));
  });
  const close = async () => {
    closing = true;
    await flushed(connection, FLUSH_TIMEOUT_MS);
    await connection.close();
  };
  const refusal = await Promise.race([lost.promise, trySubjects(connection)]);
  if (refusal) throw await close().then(() => refusal);

  let maxPayloadBytes = 1 << 20;
  const wire: Wire = {
    get maxPayloadBytes() {
      return (maxPayloadBytes = connection.info?.max_payload ?? maxPayloadBytes);
    },
    // A frame that was made for another server is lost like any other, and made again.
    send(subject, bytes) {
      if (!connection.isClosed() && bytes.length <= wire.maxPayloadBytes) connection.publish(subject, bytes);
    },
    listen(subject, receive) {
      connection.subscribe(subject, {
        callback: (error, message) => error ?? receive(message.subject, message.data),
      });
    },
  };
  return { connection, wire, isUp, ownAddress: localAddressOf(connection), lost: lost.promise, close };
}
