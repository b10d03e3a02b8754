import { expect } from "@playwright/test";
import { laptop, row, test } from "./rig";

test.use(laptop);

test("the demo's real daemons are drawn, with the path around their blackhole", async ({ page, serve }) => {
  const demo = await serve("../bin/castorlab", "demo", "--web", "127.0.0.1:0");
  await expect(page.locator("#summary")).toHaveText("6 nodes · 6 links");
  await expect.poll(() => demo.output).toContain("until Ctrl-C");
  const blackhole = /The relay in use, (\w+), turns/.exec(demo.output)?.[1] ?? "";
  await row(page, "clinic").click();
  await expect(page.locator("#path b")).toHaveText(blackhole === "ridge" ? ["river", "mill", "clinic"] : ["ridge", "tower", "clinic"]);
  await page.getByRole("button", { name: "Findings" }).click();
  await expect(page.locator("#findings")).toContainText(/The doctor found nothing wrong in \d+/);

  await demo.stop();
  expect(demo.process.exitCode).toBe(0);
  await expect(page.getByRole("alert")).toContainText("camp does not answer");
});
