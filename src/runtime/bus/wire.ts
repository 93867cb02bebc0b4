/** Raw messaging as NATS gives it: at most once, in any order, and no larger than `maxPayloadBytes`. */
export interface Wire {
  /** It may change with the server, and need not be that of the other end. */
  readonly maxPayloadBytes: number;
  /** The bytes must not change afterwards. */
  send(subject: string, bytes: Uint8Array): void;
  /** A subject may end in the wildcard `>`. */
  listen(subject: string, receive: (subject: string, bytes: Uint8Array) => void): void;
}

export const SUBJECTS = {
  everyone: 'thalweg.everyone',
  node: (id: string, path: string) => `thalweg.node.${id}.${path}`,
};

export interface Traffic {
  messages: number;
  bytes: number;
  /** The part of `bytes` that went over direct links. */
  directBytes: number;
}

export const noTraffic = (): Traffic => ({ messages: 0, bytes: 0, directBytes: 0 });

export interface RequestOptions {
  signal: AbortSignal;
  /** Counts what crosses the wire for this request, in both directions. */
  meter?: Traffic;
  /** More tokens for the subject, which give each actor its own. */
  path?: string;
}
