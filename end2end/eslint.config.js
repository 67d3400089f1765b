import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

// tsc checks its names against the DOM's.
const browserScript = { files: ["discovery.js"], rules: { "no-undef": "off" } };

export default defineConfig({ ignores: ["test-results", "playwright-report"] }, js.configs.recommended, browserScript, {
  files: ["**/*.ts"],
  // The type-aware rules catch a missing `await`, which would let a test pass without checking anything.
  extends: [typescript.configs.recommendedTypeChecked],
  languageOptions: { parserOptions: { projectService: true } },
  rules: {
    "@typescript-eslint/explicit-module-boundary-types": "error",
    // Playwright reads a fixture's dependencies from its first parameter, so one with none takes `{}`.
    "no-empty-pattern": ["error", { allowObjectPatternsAsParameters: true }],
  },
});
