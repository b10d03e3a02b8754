// Pictures of made-up meshes: all views in .cache/web/screenshots, to look at after a change, and the README's.
import { expect } from "@playwright/test";
import { laptop, phone, row, test } from "./rig";

for (const [device, screen] of Object.entries({ laptop, phone })) {
  for (const colorScheme of ["light", "dark"] as const) {
    test.describe(`${device}, ${colorScheme}`, () => {
      test.use({ ...screen, colorScheme });
      for (const nodes of [3, 25, 200]) {
        test(`${nodes} nodes`, async ({ page, fake }) => {
          const shoot = (view: string) => page.screenshot({ path: `../.cache/web/screenshots/${device}-${colorScheme}-${nodes}-${view}.png` });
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
