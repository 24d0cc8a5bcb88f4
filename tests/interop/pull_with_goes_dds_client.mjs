// Pulls the last hour with goes-dds-client, and writes each message and a line feed.
import process from "node:process";
import dds from "@dendra-science/goes-dds-client";

const UNTIL_REACHED = 35;
const [host, port, username, password, request] = process.argv.slice(2);
const client = new dds.DDSClient({ host, port: Number(port) });

// The client hands over the header in fields, so it is put together again here.
function headerText(header) {
  const padded = (number, width) => String(number).padStart(width, "0");
  return [
    header.address,
    header.timeString,
    header.typeCode,
    padded(header.signalStrength, 2),
    header.frequencyOffset,
    header.modulationIndex,
    header.dataQualityIndicator,
    padded(header.channelNumber, 3),
    header.spacecraftIndicator,
    header.uplinkCarrierStatus,
    padded(header.length, 5),
  ].join("");
}

async function ask(type, options) {
  const response = await client.request(dds.types[type], options);
  const items = await response.data();
  if (!response.isErrorBody) return items;
  if (items[0].serverCode === UNTIL_REACHED) return null;
  throw new Error(items[0].explanation);
}

await client.connect();
await ask("IdAuthHello", { username, password });
await ask("IdCriteria", { DRS_SINCE: "now - 1 hour", DRS_UNTIL: "now" });
for (let items; (items = await ask(request)); ) {
  for (const { message } of items) {
    process.stdout.write(headerText(message.header));
    process.stdout.write(message.body);
    process.stdout.write("\n");
  }
}
await client.request(dds.types.IdGoodbye);
client.destroy();
