const FENCE = /^[ \t>]*(?:[-*+] +|\d+[.)] +)?(`{3,}|~{3,})(.*)$/;

/** Tells fenced code from prose. It is given the lines of one Markdown text, in order. */
export class Fences {
  #open: string | undefined;

  /** The fences themselves count as code. */
  isCode(line: string): boolean {
    const [, marker, rest = ""] = FENCE.exec(line) ?? [];
    if (this.#open) {
      if (marker?.startsWith(this.#open) && !rest.trim()) this.#open = undefined;
      return true;
    }
    if (marker && !(marker.startsWith("`") && rest.includes("`"))) this.#open = marker;
    return this.#open !== undefined;
  }

  prose(markdown: string): string {
    return markdown
      .split("\n")
      .filter((line) => !this.isCode(line))
      .join("\n");
  }
}
