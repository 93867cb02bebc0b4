import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, createSecureContext, type PeerCertificate } from 'node:tls';
import { connect, credsAuthenticator, Events, type ConnectionOptions, type NatsConnection } from 'nats';
import { codeOf, fileCause, InputError, JobError, messageOf } from '../../errors.js';
import type { Wire } from '../bus/wire.js';
import { ignore } from '../sync.js';
import type { ServerOptions } from './options.js';

const FLUSH_PATIENCE_MS = 500;
const WANTS_CERTIFICATE = 'it wants a client certificate that it trusts; see --tls-cert and --tls-key';

export interface NatsLink {
  connection: NatsConnection;
  wire: Wire;
  /** Resolves if the connection ends for good without being closed from here. */
  lost: Promise<Error>;
  close(): Promise<void>;
}

function readSecret(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileCause(error)}`);
  }
}

function parseUrl(text: string): URL {
  const full = text.includes('://') ? text : `nats://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url?.hostname && ['nats:', 'tls:'].includes(url.protocol)) return url;
  throw new InputError(`${text.replace(/\/\/.*@/, '//')} is not a server address such as nats://host:4222`);
}

function authenticatorFrom(path: string) {
  const authenticator = credsAuthenticator(readSecret(path));
  try {
    authenticator();
  } catch {
    throw new InputError(`${path} is not a NATS credentials file`);
  }
  return authenticator;
}

function tlsOptions(tls: ServerOptions['tls'], urls: URL[]) {
  const files = typeof tls === 'object' ? tls : {};
  const [ca, cert, key] = [files.ca, files.cert, files.key].map(
    (path) => path && readSecret(path).toString(),
  );
  try {
    createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new InputError(`cannot use the TLS files: ${messageOf(error)}`);
  }
  // The client gives Node no name for a server at an IP address, and Node then expects a certificate for localhost.
  const hosts = urls.map((url) => url.hostname.replace(/^\[|\]$/g, ''));
  const nameless = hosts.filter((host) => isIP(host) || host === 'localhost');
  const checkIdentity = (name: string, certificate: PeerCertificate) => {
    const names = name !== 'localhost' ? [name] : nameless.length > 0 ? nameless : hosts;
    const faults = names.map((each) => checkServerIdentity(each, certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
  return { ca, cert, key, checkServerIdentity: checkIdentity };
}

/** The client ignores a URL's credentials and its tls: scheme, so they are turned into options here. */
function clientOptions({
  server,
  token,
  credentials,
  tls,
}: ServerOptions): ConnectionOptions & { servers: string[] } {
  const urls = [server]
    .flat()
    .flatMap((list) => list.split(','))
    .map((text) => parseUrl(text.trim()));
  if (urls.length === 0) throw new InputError('no server address was given');
  const [user, pass] = [urls[0].username, urls[0].password].map(
    (part) => decodeURIComponent(part) || undefined,
  );
  const secure = tls || urls.some((url) => url.protocol === 'tls:');
  return {
    servers: urls.map((url) => url.host),
    ...(pass ? { user, pass } : { token: token ?? user }),
    ...(credentials && { authenticator: authenticatorFrom(credentials) }),
    ...(secure && { tls: tlsOptions(tls, urls) }),
    name: 'thalweg',
    noEcho: true,
    noAsyncTraces: true,
    timeout: 5000,
    // Never give up, and notice a silent link in seconds rather than minutes.
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: 1000,
    maxPingOut: 3,
  };
}

function explain(error: unknown, secure: boolean): string {
  const code = codeOf(error) ?? '';
  if (code === 'AUTHORIZATION_VIOLATION') return 'it refused the credentials; see --token and --credentials';
  if (code === 'CONNECTION_REFUSED') return 'nothing is listening there';
  // Under TLS 1.3 a client certificate is refused after the handshake, and the client takes that for silence.
  if (code === 'TIMEOUT') return secure ? `it did not answer, or ${WANTS_CERTIFICATE}` : 'it did not answer';
  if (code === 'SERVER_OPT_NA') return 'it does not offer TLS';
  if (/SELF_SIGNED|^UNABLE_TO_(GET_ISSUER|VERIFY)/.test(code))
    return `its certificate is not trusted (${messageOf(error)}); see --tls-ca`;
  if (/ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code)) return WANTS_CERTIFICATE;
  return messageOf(error);
}

export async function connectToNats(options: ServerOptions, warn: (text: string) => void): Promise<NatsLink> {
  const settings = clientOptions(options);
  const where = settings.servers.join(', ');
  const secure = Boolean(settings.tls);
  const connection = await connect(settings).catch((error: unknown) => {
    throw new JobError(`cannot connect to NATS at ${where}: ${explain(error, secure)}`);
  });
  void reportOutages(connection, warn);
  let closing = false;
  const maxPayloadBytes = connection.info?.max_payload ?? 1 << 20;
  const wire: Wire = {
    maxPayloadBytes,
    send(subject, bytes) {
      if (!connection.isClosed()) connection.publish(subject, bytes);
    },
    listen(subject, receive) {
      connection.subscribe(subject, {
        callback: (error, message) => error ?? receive(message.subject, message.data),
      });
    },
  };
  return {
    connection,
    wire,
    lost: new Promise((resolve) => {
      void connection.closed().then((error) => {
        if (!closing)
          resolve(new JobError(`the connection to NATS at ${where} has ended: ${explain(error, secure)}`));
      });
    }),
    async close() {
      closing = true;
      const patience = new Promise((resolve) => setTimeout(resolve, FLUSH_PATIENCE_MS).unref());
      await Promise.race([connection.flush().catch(ignore), patience]);
      await connection.close();
    },
  };
}

async function reportOutages(connection: NatsConnection, warn: (text: string) => void): Promise<void> {
  for await (const { type, data } of connection.status()) {
    if (type === Events.Disconnect) warn(`lost the NATS server ${data as string}; reconnecting`);
    if (type === Events.Reconnect) warn(`connected to the NATS server ${data as string}`);
  }
}
