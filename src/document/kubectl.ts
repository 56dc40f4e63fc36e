const YES = /^(y|Y|yes|Yes|YES|on|On|ON)$/;
const NO = /^(n|N|no|No|NO|off|Off|OFF)$/;

/** YAML 1.1's extra words for true and false. */
export function oldBoolean(word: string): boolean | undefined {
  if (YES.test(word)) return true;
  return NO.test(word) ? false : undefined;
}

/** What kubectl and Helm, which read YAML 1.1, make of an unquoted scalar that YAML 1.2 reads as `ours`. */
export function kubectlReading(source: string, ours: unknown): unknown {
  if (typeof ours === "bigint") return Number(ours);
  const boolean = oldBoolean(source);
  if (boolean !== undefined) return boolean;
  if (!/^[-+]?\d/.test(source)) return ours;
  const sign = source.startsWith("-") ? -1 : 1;
  const digits = source.replace(/^[-+]|_/g, "");
  if (/^0[0-7]+$/.test(digits)) return sign * Number.parseInt(digits, 8);
  const number = sign * Number(digits);
  return Number.isFinite(number) ? number : ours;
}
