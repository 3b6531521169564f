import { createHash, timingSafeEqual } from "node:crypto";

export function sha256(data: string | Uint8Array): Buffer {
  return createHash("sha256").update(data).digest();
}

/** Compares a secret or a signature in time that tells nothing about its content. */
export function sameSecret(given: string, expected: string): boolean {
  return timingSafeEqual(sha256(given), sha256(expected));
}

/** Logins and repository names ignore letter case. */
export function includesName(names: readonly string[], name: string | undefined): boolean {
  const wanted = name?.toLowerCase();
  return names.some((each) => each.toLowerCase() === wanted);
}

/** A number as text that sorts as the number does. */
export function sortable(number: string | number): string {
  return String(number).padStart(20, "0");
}
