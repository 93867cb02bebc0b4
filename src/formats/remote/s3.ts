/** Requests to S3. Keys, region and endpoint come from the environment alone: no file is read, and no other host asked. */
import { InputError } from '../../errors.js';

const USUAL_REGION = 'us-east-1';

/** Where a server has said that a bucket is. */
export const regions = new Map<string, string>();

export const regionOf = (bucket: string) =>
  regions.get(bucket) ?? (process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || USUAL_REGION);

export const hasKeys = () => Boolean(process.env.AWS_ACCESS_KEY_ID && process.env.AWS_SECRET_ACCESS_KEY);

const escaped = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);

function rootOf(bucket: string): string {
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;
  if (endpoint) {
    if (!/^https?:\/\//i.test(endpoint) || !URL.canParse(endpoint))
      throw new InputError('AWS_ENDPOINT_URL must be a URL that begins with https:// or http://');
    return `${endpoint.replace(/\/+$/, '')}/${bucket}`;
  }
  const region = regionOf(bucket);
  if (!/^[a-z\d-]+$/.test(region)) throw new InputError('AWS_REGION must name a region, such as eu-west-1');
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  // Amazon's certificates cover only a name that is one label.
  return /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** With no keys it is not signed, which does for a public bucket. */
export async function s3Request(bucket: string, key: string, query: Record<string, string> = {}) {
  const search = Object.entries(query).map(([name, value]) => `${name}=${escaped(value)}`);
  const path = key.split('/').map(escaped).join('/');
  const url = new URL(`${rootOf(bucket)}/${path}${search.length > 0 ? `?${search.join('&')}` : ''}`);
  if (!hasKeys()) return { url, headers: {} };
  const { AwsV4Signer } = await import('aws4fetch');
  const { headers } = await new AwsV4Signer({
    url: url.href,
    method: 'GET',
    service: 's3',
    region: regionOf(bucket),
    accessKeyId: process.env.AWS_ACCESS_KEY_ID ?? '',
    secretAccessKey: process.env.AWS_SECRET_ACCESS_KEY ?? '',
    sessionToken: process.env.AWS_SESSION_TOKEN || undefined,
  }).sign();
  return { url, headers: Object.fromEntries(headers) };
}

const ENTITIES: Record<string, string | undefined> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** The text of each element of that name. S3's answers nest nothing in those that we read. */
export const elementsOf = (xml: string, name: string): string[] =>
  [...xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, 'g'))].map(([, text]) =>
    text.replace(/&(?:#(x[\da-f]{1,5}|\d{1,6})|(\w+));/gi, (all, code?: string, word?: string) =>
      code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES[word ?? ''] ?? all),
    ),
  );
