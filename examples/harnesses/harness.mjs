// A harness in Node.js: ahbcert certify --adapter "process:node examples/harnesses/harness.mjs"
// Replace `receive` with a call into your system. This one only counts segments, so ahbcert finds much.
import { createInterface } from "node:readline";

function receive(text) {
  const segments = text.replace(/^UNA.{6}/s, "").replace(/\?./gs, "_").split("'").map((s) => s.trim().split("+"));
  let count = 0;
  for (const [tag, declared, message] of segments) {
    count = tag === "UNH" ? 1 : count + 1;
    if (tag === "UNT" && Number(declared) !== count) {
      return { status: "rejected", complaints: [{ code: "UCM 29", message, text: `${count} segments came` }] };
    }
  }
  return { status: "accepted" };
}

const send = (message) => process.stdout.write(JSON.stringify(message) + "\n");

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  if (request.type === "hello") {
    send({ type: "hello", protocol: 1, product: "Segment counter", version: "1.0", view: "receiver" });
  } else if (request.type === "submit") {
    let reaction;
    try {
      reaction = await receive(Buffer.from(request.data, "base64").toString("latin1"));
    } catch (error) {
      reaction = { status: "crashed", detail: String(error) };
    }
    send({ type: "answer", reference: request.reference, ...reaction });
  }
}
