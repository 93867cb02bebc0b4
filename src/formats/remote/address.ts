/** Data that is named by a URL. */
import { InputError } from '../../errors.js';

export const isUrl = (path: string) => /^(https?|s3):\/\//i.test(path);
export const isS3 = (url: string) => /^s3:/i.test(url);

/** A query may hold a signature, and an authority a password. Messages show neither. */
export const shownUrl = (url: string) =>
  isS3(url) ? url : url.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//');

/** A key is taken as it is written, with no escapes. */
export function bucketAndKey(url: string): { bucket: string; key: string } {
  const [, bucket, key = ''] = /^s3:\/\/([\w][\w.-]*)(?:\/(.*))?$/is.exec(url) ?? [];
  if (!bucket) throw new InputError(`${url} does not have the form s3://BUCKET/KEY`);
  // On the way to the server, such a key would become another.
  if (key.split('/').some((part) => part === '.' || part === '..'))
    throw new InputError(`${url} has . or .. in its key`);
  return { bucket, key };
}

/** The one spelling by which URLs are compared. */
export function normalUrl(url: string): string {
  if (isS3(url)) {
    const { bucket, key } = bucketAndKey(url);
    return `s3://${bucket}/${key}`;
  }
  if (!URL.canParse(url)) throw new InputError(`${shownUrl(url)} is not a valid URL`);
  const { username, password, href } = new URL(url);
  if (username || password)
    throw new InputError(
      `${shownUrl(url)} has a user or a password, which workers would see; use a signed URL`,
    );
  return href;
}

/** Whether a URL is the prefix, or lies under it as a file does under a directory. Both are normal. */
export function isUnder(url: string, prefix: string): boolean {
  const [path, folder] = [shownUrl(url), prefix.endsWith('/') ? prefix : `${prefix}/`];
  if (path === prefix) return true;
  // Some servers take these for a separator, or for a step upwards.
  return (
    path.startsWith(folder) &&
    (isS3(url) || !/%2f|%5c|%25|\/(\.|%2e){2}/i.test(path.slice(folder.length - 1)))
  );
}

/** For a place that must be on this machine. */
export function refuseUrl(path: string, rule: string): void {
  if (/^[a-z][a-z\d+.-]+:\/\//i.test(path)) throw new InputError(`${shownUrl(path)} is a URL, but ${rule}`);
}
