export default {
  testRunner: "vitest",
  vitest: { configFile: "test/mutation/vitest.config.ts" },
  mutate: ["src/{pipeline,store,auth}/*.ts"],
  ignorePatterns: ["dist", "docs"],
  // Stryker would rewrite this file through TypeScript's API, which version 7 does not have.
  tsconfigFile: "none",
  reporters: ["clear-text", "json"],
  clearTextReporter: { reportTests: false, logTests: false },
  thresholds: { break: 85 },
};
