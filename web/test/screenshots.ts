// Pictures of made-up meshes: all views in .cache/web/screenshots, to look at after a change, and the README's.
import { expect } from "@playwright/test";
import { laptop, phone, row, test } from "./rig";

const folder = "../.cache/web/screenshots";

for (const [device, screen] of Object.entries({ laptop, phone })) {
  for (const colorScheme of ["light", "dark"] as const) {
    test.describe(`${device}, ${colorScheme}`, () => {
      test.use({ ...screen, colorScheme });
      for (const nodes of [3, 25, 200]) {
        test(`${nodes} nodes`, async ({ page, fake }) => {
          const shoot = (view: string) => page.screenshot({ path: `${folder}/${device}-${colorScheme}-${nodes}-${view}.png` });
          const server = await fake(nodes);
          await expect(page.locator("#pulse")).toHaveText("Live");
          await shoot("map");
          await page.getByRole("button", { name: "Findings" }).click();
          await shoot("findings");
          await page.getByRole("button", { name: "Nodes" }).click();
          await shoot("list");
          await row(page, { 3: "clinic", 25: "depot" }[nodes] ?? "dam-5").click();
          await expect(page.locator("#path li").first()).toBeVisible();
          await shoot("details");
          await server.stop();
          await expect(page.getByRole("alert")).toBeVisible();
          await shoot("lost");
        });
      }
    });
  }
}

test("the README's picture", async ({ page, browser, fake }) => {
  await page.setViewportSize({ width: 1280, height: 680 });
  await fake(25);
  await page.getByRole("button", { name: "Findings 3" }).click();
  await page.mouse.move(0, 0);

  const small = await browser.newPage({ ...phone, viewport: { width: 350, height: 680 }, deviceScaleFactor: 1, colorScheme: "dark" });
  await small.goto(page.url());
  await small.getByRole("button", { name: "Nodes" }).tap();
  await row(small, "depot").tap();
  await expect(small.locator("#path li").first()).toBeVisible();

  const pictures = [await page.screenshot(), await small.screenshot()].map(
    (png) => `<img src="data:image/png;base64,${png.toString("base64")}" style="border: 1px solid #8a93a3; border-radius: 12px">`,
  );
  const sheet = await browser.newPage({ viewport: { width: 1654, height: 682 } });
  await sheet.setContent(`<body style="margin: 0; display: flex; gap: 20px">${pictures.join("")}</body>`);
  await sheet.screenshot({ path: `${folder}/readme.png`, omitBackground: true });
});
