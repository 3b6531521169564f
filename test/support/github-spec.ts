import Ajv from "ajv";
import { spec } from "./github-objects.ts";

/** OpenAPI 3.0 writes `nullable` where JSON Schema has a union. */
function toJsonSchema(node) {
  if (Array.isArray(node)) return node.map(toJsonSchema);
  if (typeof node !== "object" || node === null) return node;
  const { nullable, example, examples, discriminator, ...rest } = node;
  const schema = Object.fromEntries(
    Object.entries(rest).map(([key, value]) => [key, toJsonSchema(value)]),
  );
  return nullable === true ? { anyOf: [schema, { type: "null" }] } : schema;
}

const components = { schemas: toJsonSchema(spec.components.schemas) };
const ajv = new Ajv({
  strict: false,
  validateFormats: false,
  validateSchema: false,
  inlineRefs: false,
  code: { optimize: false },
});
ajv.addSchema({ components }, "github");
const compiled = new Map();

function operationOf(method, path) {
  const matches = (template) =>
    new RegExp(`^${template.replace("{ref}", ".+").replace(/\{[^}]+\}/g, "[^/]+")}$`).test(path);
  const templates = Object.keys(spec.paths).filter(
    (each) => spec.paths[each][method.toLowerCase()] && matches(each),
  );
  // The one with the most fixed text is the one that GitHub would route to.
  const fixed = (template) => template.replace(/\{[^}]+\}/g, "").length;
  return spec.paths[templates.sort((a, b) => fixed(b) - fixed(a))[0]]?.[method.toLowerCase()];
}

/** What is wrong with a successful answer, by GitHub's own OpenAPI description. */
export function departuresFromSpec({ method, path, status, body }) {
  const response = operationOf(method, path)?.responses[status];
  if (!response) return [`${method} ${path} has no answer ${status}`];
  const schema = response.content?.["application/json"]?.schema;
  if (!schema) return [];
  const text = JSON.stringify(toJsonSchema(schema)).replaceAll(
    '"#/components',
    '"github#/components',
  );
  if (!compiled.has(text)) compiled.set(text, ajv.compile(JSON.parse(text)));
  const validate = compiled.get(text);
  return validate(JSON.parse(body))
    ? []
    : validate.errors.map((error) => `${method} ${path}: ${error.instancePath} ${error.message}`);
}
