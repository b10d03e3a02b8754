import { expect } from "@playwright/test";
import { laptop, row, test } from "./rig";

test.use(laptop);

test("a daemon that stops is missed, and one that returns is followed", async ({ page, fake }) => {
  const server = await fake(3);
  await expect(page.locator("#pulse")).toHaveText("Live");
  await server.stop();
  await expect(page.getByRole("alert")).toContainText("camp does not answer");
  await expect(page.locator("#pulse")).toHaveText(/^\d+ s old$/);
  await expect(page.locator("#graph .node")).toHaveCount(3);

  await fake(4, "-listen", new URL(page.url()).host);
  await expect(page.locator("#graph .node")).toHaveCount(4);
  await expect(page.getByRole("alert")).toBeHidden();
});

test("a daemon that hangs is missed", async ({ page, fake }) => {
  const server = await fake(3);
  await expect(page.locator("#pulse")).toHaveText("Live");
  server.process.kill("SIGSTOP");
  await expect(page.getByRole("alert")).toContainText("camp does not answer");
  server.process.kill("SIGCONT");
  await expect(page.getByRole("alert")).toBeHidden();
});

test("a survey or a trace that fails says why, and the last map stays", async ({ page, fake }) => {
  const server = await fake(3, "busy");
  await expect(page.getByRole("alert")).toHaveText("The survey has failed: the mesh is busy with other surveys. The page keeps trying.");
  server.change("idle");
  await expect(page.locator("#pulse")).toHaveText("Live");
  server.change("busy");
  await expect(page.getByRole("alert")).toContainText("This map is the last one known");
  await row(page, "ridge").click();
  await expect(page.locator("#path")).toContainText("The latest trace has failed: the mesh is busy");
});

test("an incomplete survey says so, and its nodes without links are still shown", async ({ page, fake }) => {
  await fake(3, "cut");
  await expect(page.locator("#summary")).toContainText("3 nodes or more");
  await expect(row(page, "ridge")).toContainText("no known link");
  await expect(page.locator("#graph text:visible")).toHaveCount(3);
});

test("a page that is out of view asks for nothing", async ({ page, fake }) => {
  await page.clock.install();
  await fake(3);
  await expect(page.locator("#pulse")).toHaveText("Live");
  const setHidden = (hidden: boolean) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, hidden);
  const letTimePass = async () => {
    for (let i = 0; i < 5; i++) await page.clock.fastForward(10_000);
  };
  await setHidden(true);
  await letTimePass();
  let requests = 0;
  page.on("request", () => requests++);
  await letTimePass();
  expect(requests).toBe(0);
  await setHidden(false);
  await expect.poll(() => requests).toBeGreaterThan(0);
});
