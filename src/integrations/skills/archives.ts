import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { UserError, within } from "../../api/errors.ts";
import type { SkillsPlan } from "../../document/plan.ts";
import { isWithin } from "../files.ts";

type UrlSource = NonNullable<SkillsPlan["urlSources"]>[number];

const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;
const DOWNLOAD_MS = 60_000;

/** Zip files unpacked into temporary folders, since a skill's scripts must be on disk to run. */
export class Archives {
  readonly #dirs: string[] = [];

  /** A skill may hold scripts, so it comes over HTTPS unless the document says otherwise. */
  async download({ url, sha256, allowInsecureHttp }: UrlSource): Promise<string> {
    const { readBody } = await import("../http.ts");
    const requireHttps = (address: string): void => {
      if (allowInsecureHttp || /^https:/i.test(address)) return;
      throw new UserError(
        "it does not come over HTTPS. To accept that, list it in url_sources with allow_insecure_http.",
      );
    };
    const bytes = await within(`Cannot download ${url}`, async () => {
      requireHttps(url);
      const response = await fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_MS) });
      requireHttps(response.url);
      if (!response.ok || !response.body) throw new UserError(`the server answered ${response.status}.`);
      return readBody(response.body);
    });
    const digest = createHash("sha256").update(bytes).digest("hex");
    if (sha256 && digest !== sha256.toLowerCase()) {
      throw new UserError(`${url} has the SHA-256 ${digest}, not ${sha256}. Check the archive, then update sha256.`);
    }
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
