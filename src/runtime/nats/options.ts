import { allWith, type Declarations } from '../../options/declaration.js';
import { repeated, unchecked } from '../../options/kinds.js';

/** How to reach a NATS cluster. */
export interface ServerOptions {
  /** One or more URLs. The client fails over among them and any others that the cluster names. */
  server: string | string[];
  token?: string;
  /** The path of a NATS credentials file. */
  credentials?: string;
  /** Insists on TLS. The fields are paths of PEM files. */
  tls?: boolean | { ca?: string; cert?: string; key?: string };
}

export const SERVER_OPTIONS = allWith({ group: 'Cluster', hasVariable: true }, {
  server: {
    kind: repeated('one or more URLs'),
    flag: '<url>',
    help: 'a running NATS cluster; repeat it, or use commas, for several',
  },
  token: { kind: unchecked<string>('text'), flag: '<token>', help: "the server's token" },
  credentials: { kind: unchecked<string>('a path'), flag: '<file>', help: 'a NATS credentials file' },
  tls: {
    kind: unchecked<boolean>('true, or the paths ca, cert and key'),
    flag: '--tls',
    help: 'insist on TLS',
  },
} satisfies Declarations<ServerOptions>);
