/** Bad usage or input: the user can mend it, and trying again cannot. The command exits with status 2. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A job could not go on. The message names the cause. The command exits with status 1. */
export class JobError extends Error {
  override name = 'JobError';
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export const codeOf = (error: unknown): string | undefined =>
  (error as NodeJS.ErrnoException | undefined)?.code;

const FILE_CAUSES: Record<string, string | undefined> = {
  ENOENT: 'no such file or directory',
  ENOTDIR: 'a part of the path is not a directory',
  EISDIR: 'it is a directory',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EMFILE: 'too many files are open; raise the limit with ulimit -n',
  EFBIG: 'the file would be larger than is allowed',
};

/** Why a file operation failed, in plain words. */
export const fileCause = (error: unknown): string => FILE_CAUSES[codeOf(error) ?? ''] ?? messageOf(error);

const SOCKET_CAUSES: Record<string, string | undefined> = {
  ECONNREFUSED: 'nothing is listening there',
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'the address is not one of this machine',
  ENOTFOUND: 'there is no such host',
  EACCES: 'permission denied',
};

/** The same for listening or connecting. */
export const socketCause = (error: unknown): string =>
  SOCKET_CAUSES[codeOf(error) ?? ''] ?? codeOf(error) ?? messageOf(error);
