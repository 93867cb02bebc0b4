/** hyparquet allocates a Thrift list at its claimed size, so a struct is walked before it is parsed. */
import { check, type Cursor } from './bytes.js';

const [STOP, FALSE, BYTE, I64, DOUBLE, BINARY, LIST, STRUCT] = [0, 2, 3, 6, 7, 8, 9, 12];
const DEEPEST = 32;

/** Passes a value in the compact protocol, and throws unless all of it is there. */
export function skipThrift(cursor: Cursor, type = STRUCT, depth = 0): void {
  if (type === BYTE) cursor.skip(1);
  else if (type > BYTE && type <= I64) cursor.varint();
  else if (type === DOUBLE) cursor.skip(8);
  else if (type === BINARY) cursor.skip(cursor.varint());
  else if (type === LIST && depth < DEEPEST) {
    const head = cursor.byte();
    const size = head >> 4 === 15 ? cursor.varint() : head >> 4;
    for (let k = 0; k < size; k++) skipThrift(cursor, Math.max(head & 15, BYTE), depth + 1);
  } else {
    check(type === STRUCT && depth < DEEPEST, 'its metadata is not Thrift');
    for (let head = cursor.byte(); (head & 15) !== STOP; head = cursor.byte()) {
      if (head >> 4 === 0) cursor.varint();
      // A boolean field's value is its type.
      if ((head & 15) > FALSE) skipThrift(cursor, head & 15, depth + 1);
    }
  }
}
