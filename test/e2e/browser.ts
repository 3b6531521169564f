import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { required } from "./real-client.ts";

/**
 * A page in which a script's error, a dialog, a breach of the content policy or a request elsewhere
 * fails the test.
 */
export async function openPage(world, url, options = {}) {
  const browser = await chromium.launch({
    executablePath: required("chromium"),
    env: { HOME: world.home, PATH: "/usr/bin:/bin" },
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  const page = await browser.newPage({ viewport: { width: 1360, height: 820 }, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(dialog.message()));
  page.on(
    "console",
    (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    "request",
    (request) => request.url().startsWith(new URL(url).origin) || faults.push(request.url()),
  );
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });
  page.setDefaultTimeout(20_000);
  await page.goto(url);
  return page;
}

export async function openConsole(world, options = {}) {
  const page = await openPage(world, (await world.run(["open", "--print"])).stdout.trim(), options);
  await page.getByRole("searchbox").waitFor();
  return page;
}
