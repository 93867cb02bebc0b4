import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, createSecureContext, type PeerCertificate } from 'node:tls';
import { credsAuthenticator, type ConnectionOptions } from 'nats';
import { fileCause, InputError, messageOf } from '../../errors.js';
import { parseAddresses } from './addresses.js';
import type { ServerOptions } from './options.js';
import { PING_MS } from './transport.js';

function readSecret(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileCause(error)}`);
  }
}

/** The file is read for each connection, since it may have been renewed. Caught half written, it has its last content. */
function authenticatorFrom(path: string) {
  const read = () => {
    const content = readSecret(path);
    try {
      credsAuthenticator(content)('nonce');
    } catch {
      throw new InputError(`${path} is not a NATS credentials file`);
    }
    return content;
  };
  let last = read();
  return credsAuthenticator(() => {
    try {
      return (last = read());
    } catch {
      return last;
    }
  });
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
  // Given as files, they too are read for each connection.
  return { caFile: files.ca, certFile: files.cert, keyFile: files.key, checkServerIdentity: checkIdentity };
}

/** The client ignores a URL's credentials and its tls: scheme, so they are turned into options here. */
export function clientOptions({
  server,
  token,
  credentials,
  tls,
}: ServerOptions): ConnectionOptions & { servers: string[] } {
  const addresses = parseAddresses([server].flat());
  const [urls, { user, password: pass }] = [addresses.map(({ url }) => url), addresses[0]];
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
    // Never give up. Our transport notices a silent link long before that many pings are out.
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: PING_MS,
    maxPingOut: 60,
    ignoreAuthErrorAbort: true,
  };
}
