import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { UserError, within } from "../../api/errors.ts";
import { isWithin } from "../files.ts";

const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;
const DOWNLOAD_MS = 60_000;

/** Zip files unpacked into temporary folders, since a skill's scripts must be on disk to run. */
export class Archives {
  readonly #dirs: string[] = [];

  async download(url: string): Promise<string> {
    const { readBody } = await import("../http.ts");
    const bytes = await within(`Cannot download ${url}`, async () => {
      const response = await fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_MS) });
      if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}.`);
      return readBody(response.body);
    });
    return this.unpack(bytes, url);
  }

  unpack(bytes: Uint8Array, source: string): Promise<string> {
    return within(`Cannot unpack ${source}`, async () => {
      const { unzipSync } = await import("fflate");
      let total = 0;
      const files = unzipSync(bytes, {
        filter({ name, originalSize }) {
          total += originalSize;
          if (total > MAX_UNPACKED_BYTES)
            throw new UserError(`it holds more than ${MAX_UNPACKED_BYTES / 2 ** 20} MiB.`);
          return !name.endsWith("/") && !name.startsWith("__MACOSX/");
        },
      });
      const dir = mkdtempSync(join(tmpdir(), "flink-agent-skills-"));
      this.#dirs.push(dir);
      for (const [name, contents] of Object.entries(files)) {
        const file = join(dir, name.replaceAll("\\", "/"));
        if (!isWithin(dir, file)) throw new UserError(`its entry ${name} points outside the archive.`);
        mkdirSync(dirname(file), { recursive: true });
        // The library does not report modes, so a script is known by its first line.
        writeFileSync(file, contents, { mode: contents[0] === 0x23 && contents[1] === 0x21 ? 0o755 : 0o644 });
      }
      return dir;
    });
  }

  remove(): void {
    for (const dir of this.#dirs.splice(0)) rmSync(dir, { recursive: true, force: true });
  }
}
