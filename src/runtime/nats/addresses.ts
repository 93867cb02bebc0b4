/** Lists of servers. A password may hold any character, so it is cut out before the rest is read, and never shown. */
import { InputError } from '../../errors.js';

export interface ServerAddress {
  url: URL;
  user?: string;
  password?: string;
}

const HOST = String.raw`(?:\[[\da-f:.]+\]|[\w.-]+)(?::\d+)?/?`;
/** A comma parts addresses only where a whole host stands before it. */
const FIRST_ADDRESS = new RegExp(String.raw`^\s*(\w+://)?(?:(.*?)@)?(${HOST})\s*(?:,|$)`, 'is');

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return text;
  }
}

function addressesIn(text: string): ServerAddress[] {
  const [whole, scheme = 'nats://', secret = '', host] = (FIRST_ADDRESS.exec(text) ?? []) as (
    string | undefined
  )[];
  const url = whole && URL.canParse(scheme + host) ? new URL(scheme + host) : undefined;
  if (!whole || !url || !['nats:', 'tls:'].includes(url.protocol)) {
    const shown = text.replace(/^(\s*\w+:\/\/)?.*@/s, '$1');
    throw new InputError(`${shown} is not a server address such as nats://host:4222`);
  }
  const [user, ...password] = secret.split(':');
  const first = { url, user: decoded(user), password: decoded(password.join(':')) };
  return whole.endsWith(',') ? [first, ...addressesIn(text.slice(whole.length))] : [first];
}

export function parseAddresses(lists: string[]): ServerAddress[] {
  if (lists.length === 0) throw new InputError('no server address was given');
  return lists.flatMap((list) => list.split(/,(?=\s*(?:nats|tls):\/\/)/i)).flatMap(addressesIn);
}
