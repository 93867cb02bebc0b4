/** One GET, with its redirects, tried again for as long as the fault may pass. */
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, InputError, JobError, messageOf } from '../../errors.js';
import { bucketAndKey, isS3, shownUrl } from './address.js';
import { elementsOf, hasKeys, regionOf, regions, s3Request } from './s3.js';

/** The waits double, and add up to 25 s. A server that has never answered gets fewer. */
const RETRY = { tries: 8, triesToFind: 3, firstWaitMs: 200 };
const SILENCE_MS = 20_000;
const MOST_SILENCES = 2;
const MOST_REDIRECTS = 5;
const LONGEST_TEXT_BYTES = 16 << 20;
const REDIRECTS = [301, 302, 303, 307, 308];
const NOT_THERE: Record<string, string | undefined> = {
  ENOTFOUND: 'there is no such host',
  ECONNREFUSED: 'nothing is listening there',
};

export class NotFoundError extends InputError {}
class SilenceError extends Error {}

export interface Get {
  url: string;
  headers?: Record<string, string>;
  /** For S3. */
  query?: Record<string, string>;
  signal?: AbortSignal;
  /** Whether nothing has been read from the server yet, so that its name may simply be wrong. */
  isFirst?: boolean;
  /** Whether a redirect may lead there. */
  allows?: (url: string) => boolean;
}

const cannotRead = (url: string, cause: string) => `cannot read ${shownUrl(url)}: ${cause}`;

export async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > LONGEST_TEXT_BYTES) break;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

async function send(url: URL, headers: Record<string, string>, signal?: AbortSignal) {
  const { get } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const request = get(url, {
    headers: { 'user-agent': 'thalweg', 'accept-encoding': 'identity', ...headers },
    signal,
    timeout: SILENCE_MS,
  });
  let response: IncomingMessage | undefined = undefined;
  request.on('timeout', () => (response ?? request).destroy(new SilenceError('the server does not answer')));
  // Once there is a response, whoever reads it hears of any error.
  request.on('error', () => undefined);
  [response] = (await once(request, 'response')) as [IncomingMessage];
  return response;
}

async function fromS3({ url, headers, query, signal }: Get): Promise<IncomingMessage> {
  const { bucket, key } = bucketAndKey(url);
  for (let isMoved = false; ; isMoved = true) {
    const [region, signed] = [regionOf(bucket), await s3Request(bucket, query ? '' : key, query)];
    const response = await send(signed.url, { ...headers, ...signed.headers }, signal);
    const right = response.headers['x-amz-bucket-region'];
    if (isMoved || Number(response.statusCode) < 300 || typeof right !== 'string' || right === region)
      return response;
    regions.set(bucket, right);
    response.destroy();
  }
}

async function fromWeb({ url, headers = {}, signal, allows = () => true }: Get): Promise<IncomingMessage> {
  for (let [at, redirects] = [new URL(url), 0]; ; redirects++) {
    const response = await send(at, headers, signal);
    const { location } = response.headers;
    if (!location || !REDIRECTS.includes(response.statusCode ?? 0)) return response;
    response.destroy();
    const next = URL.canParse(location, at.href) ? new URL(location, at) : null;
    const isSafe =
      next?.protocol === 'https:' || (next?.protocol === at.protocol && next.hostname === at.hostname);
    if (redirects === MOST_REDIRECTS) throw new InputError(cannotRead(url, 'it redirects too often'));
    if (!next || !isSafe || !allows(next.href))
      throw new InputError(
        cannotRead(url, `it redirects to ${shownUrl(next?.href ?? 'no valid URL')}, which is not followed`),
      );
    at = next;
  }
}

async function failureIn(url: string, response: IncomingMessage): Promise<Error> {
  const status = response.statusCode ?? 0;
  const [code] = isS3(url) ? elementsOf(await textOf(response), 'Code') : [];
  const said = `the server says ${status}${code ? ` (${code.slice(0, 60)})` : ''}`;
  if (status >= 500 || status === 408 || status === 429 || code === 'RequestTimeout') return new Error(said);
  if (status === 404 && code !== 'NoSuchBucket') {
    const hint = /[*/]$|\*\./.test(shownUrl(url))
      ? '; wildcards are not expanded, and only S3 has directories'
      : '';
    return new NotFoundError(cannotRead(url, `there is no such object${hint}`));
  }
  return new InputError(
    cannotRead(url, said + (status === 401 || status === 403 ? adviceOnRefusal(url) : '')),
  );
}

function adviceOnRefusal(url: string): string {
  if (!isS3(url)) return url.includes('?') ? '; if the URL is signed, the signature may have expired' : '';
  return `; ${hasKeys() ? 'check the keys in' : 'set'} AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY`;
}

/** `read` gets a success, a 412 or a 416. It is called again if it throws anything but an InputError or a JobError. */
export async function get<T>(request: Get, read: (response: IncomingMessage) => Promise<T>): Promise<T> {
  const { url, signal, isFirst } = request;
  for (let [tries, silences] = [1, 0]; ; tries++) {
    let response: IncomingMessage | undefined;
    try {
      response = await (isS3(url) ? fromS3(request) : fromWeb(request));
      if (![200, 206, 412, 416].includes(response.statusCode ?? 0)) throw await failureIn(url, response);
      return await read(response);
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof InputError || error instanceof JobError) throw error;
      const code = codeOf(error) ?? '';
      if (/CERT|SELF_SIGNED|^UNABLE_TO_/.test(code))
        throw new InputError(
          cannotRead(url, `its certificate is not trusted (${messageOf(error)}); see NODE_EXTRA_CA_CERTS`),
        );
      if (code === 'EPROTO') throw new InputError(cannotRead(url, 'the server does not speak TLS'));
      if (isFirst && NOT_THERE[code] && tries >= RETRY.triesToFind)
        throw new InputError(cannotRead(url, NOT_THERE[code]));
      if (error instanceof SilenceError) silences++;
      if (tries === RETRY.tries || silences === MOST_SILENCES)
        throw new JobError(cannotRead(url, `${NOT_THERE[code] ?? messageOf(error)}, after ${tries} tries`));
    } finally {
      // A connection whose response was read to its end is used again.
      if (!response?.readableEnded) response?.destroy();
    }
    await delay(RETRY.firstWaitMs * 2 ** (tries - 1), undefined, { signal }).catch(() =>
      signal?.throwIfAborted(),
    );
  }
}
