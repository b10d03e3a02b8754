import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { defineConfig } from "@playwright/test";

const folders = (process.env.PATH ?? "").split(delimiter);
const chromium = ["chromium", "chromium-browser"].flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
if (!chromium) throw new Error("chromium is not on the PATH: install your distribution's package");

export default defineConfig({
  testDir: "test",
  outputDir: "../.cache/web/results",
  reporter: "list",
  forbidOnly: true,
  fullyParallel: true,
  workers: 2,
  // The demo plays for half a minute, and a real survey is renewed after 10 s.
  timeout: 180_000,
  expect: { timeout: 60_000 },
  use: {
    screenshot: "only-on-failure",
    launchOptions: {
      executablePath: chromium,
      chromiumSandbox: process.getuid?.() !== 0,
      args: ["--disable-gpu", "--disable-quic"],
    },
  },
  projects: [
    { name: "tests", testMatch: "*.spec.ts" },
    { name: "screenshots", testMatch: "screenshots.ts" },
  ],
});
