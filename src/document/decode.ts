import { isUtf8 } from "node:buffer";

export type Decoded = { text: string } | { line: number; cause: string };

/** A file's text, from UTF-8 or UTF-16 with or without a byte-order mark. Other encodings are never guessed. */
export function decode(bytes: Uint8Array): Decoded {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const start = buffer.subarray(0, 4).toString("hex");
  if (/^(fffe0000|0000|..000000)/.test(start)) return { line: 1, cause: "The file is UTF-32, or is not text." };
  // YAML starts with an ASCII character, so a zero in the first two bytes gives UTF-16 away.
  if (/^(fffe|..00)/.test(start)) return fromUtf16(buffer, false);
  if (/^(feff|00)/.test(start)) return fromUtf16(buffer, true);
  if (isUtf8(buffer)) return { text: buffer.toString("utf8") };
  const lines = buffer.toString("latin1").split("\n");
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  return { line, cause: "This line is not UTF-8 text." };
}

function fromUtf16(buffer: Buffer, bigEndian: boolean): Decoded {
  if (buffer.length % 2) return { line: 1, cause: "The file starts as UTF-16, but ends in half a character." };
  return { text: (bigEndian ? Buffer.from(buffer).swap16() : buffer).toString("utf16le") };
}
