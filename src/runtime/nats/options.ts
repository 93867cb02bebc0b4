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
