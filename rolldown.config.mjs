// Most of `validate`'s time went on finding and loading some 250 small modules, so it also ships as one file.
export default {
  input: { validate: "src/cli/validate.ts" },
  platform: "node",
  // What main.js also loads must stay one module, or `instanceof` would fail; version.ts looks beside itself.
  external: ["commander", /\/errors\.ts$/, /\/version\.ts$/],
  output: {
    dir: "dist/cli",
    banner: "/*! Includes zod (MIT) and yaml (ISC). Their licences come with those packages. */",
    chunkFileNames: "validate-[name].js",
    paths: (id) => id.replace(/.*\/src\/(.*)\.ts$/, "../$1.js"),
  },
};
