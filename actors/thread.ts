/** The entry point of a host's pool threads. */
import { serveThread } from '../src/runtime/host/thread.js';
import { ACTOR_KINDS } from './index.js';

void serveThread(ACTOR_KINDS);
