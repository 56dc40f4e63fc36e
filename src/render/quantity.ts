const SCALES = new Map<string, number>([
  ["", 1],
  ["m", 1e-3],
  ...["k", "M", "G", "T", "P"].map((unit, index) => [unit, 1000 ** (index + 1)] as const),
  ...["Ki", "Mi", "Gi", "Ti", "Pi"].map((unit, index) => [unit, 1024 ** (index + 1)] as const),
]);

/** A Kubernetes quantity, such as `500m` or `1.5Gi`, as a plain number. */
export function parseQuantity(value: unknown): number | undefined {
  const [, digits, unit = ""] = /^\+?((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)([a-zA-Z]*)$/.exec(String(value)) ?? [];
  const amount = Number(digits) * (SCALES.get(unit) ?? Number.NaN);
  return Number.isFinite(amount) ? amount : undefined;
}
