import { lexer, type MarkedToken, type Token } from "marked";
import { type ComponentChildren, h, type JSX } from "preact";
import { useMemo } from "preact/hooks";
import { Text } from "./parts.tsx";

const TAGS: Record<string, string> = {
  paragraph: "p",
  strong: "strong",
  em: "em",
  del: "del",
  blockquote: "blockquote",
  heading: "h4",
};

/**
 * Elements are built from tokens, and HTML stays text. An image is only linked, since loading it
 * would tell its server.
 */
function build(tokens: Token[] = []): ComponentChildren[] {
  return (tokens as MarkedToken[]).map((token) => {
    const tag = TAGS[token.type];
    if (tag && "tokens" in token) return h(tag, {}, ...build(token.tokens));
    switch (token.type) {
      case "text":
        return token.tokens ? build(token.tokens) : token.text;
      case "escape":
        return token.text;
      case "codespan":
        return h("code", {}, token.text);
      case "code":
        return h(Text, { children: token.text });
      case "br":
      case "hr":
        return h(token.type, {});
      case "space":
      case "def":
        return null;
      case "link":
      case "image":
        return /^https?:\/\//i.test(token.href)
          ? h(
              "a",
              { href: token.href, target: "_blank", rel: "noopener noreferrer" },
              token.text || token.href,
            )
          : token.raw;
      case "list":
        return h(
          token.ordered ? "ol" : "ul",
          { start: token.start || undefined },
          ...token.items.map((item) => h("li", {}, ...build(item.tokens))),
        );
      case "table": {
        const row = (cells: { tokens: Token[] }[], cell: string): ComponentChildren =>
          h("tr", {}, ...cells.map((each) => h(cell, {}, ...build(each.tokens))));
        return h(
          "table",
          {},
          h("tbody", {}, row(token.header, "th"), ...token.rows.map((cells) => row(cells, "td"))),
        );
      }
      default:
        return token.raw;
    }
  });
}

export function Markdown({ text }: { text: string }): JSX.Element {
  return <div class="markdown">{useMemo(() => build(lexer(text)), [text])}</div>;
}
