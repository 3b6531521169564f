import { defineConfig } from "vitest/config";

// Only in-process tests can see a mutant: the built command is made from the unchanged source.
export default defineConfig({ test: { include: ["test/{pipeline,store,auth}/*.test.ts"] } });
