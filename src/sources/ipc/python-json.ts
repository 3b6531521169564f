/** JSON as Python writes it, since scripts may match el-ipc's output as text. */
export function pythonJson(value: unknown, indent?: 2): string {
  // A line break inside a string is escaped, so every real one is layout.
  const text = indent
    ? JSON.stringify(value, null, indent)
    : JSON.stringify(value, null, 1).replace(/(,?)\n */g, (_all, comma) => comma && ", ");
  return text.replace(
    /[\u007f-\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function pythonResponse(value: unknown, status = 200): Response {
  return new Response(pythonJson(value), {
    status,
    headers: { "content-type": "application/json" },
  });
}
