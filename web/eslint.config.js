import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

const takesMarkup = ["innerHTML", "outerHTML", "insertAdjacentHTML", "html"];

export default defineConfig(js.configs.recommended, typescript.configs.strictTypeChecked, typescript.configs.stylisticTypeChecked, {
  languageOptions: { parserOptions: { projectService: true } },
  rules: {
    "no-undef": "off", // tsc's job
    "no-restricted-properties": ["error", ...takesMarkup.map((property) => ({ property, message: "Others' names must stay text." }))],
    "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
    "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
  },
});
