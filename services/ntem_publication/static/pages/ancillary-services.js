// How ancillary services are bought: tenders, the contracts that result, and what those gave.

import { chosenDay, currentDay, here } from "../lib/address.js";
import { EVERY, live, liveness } from "../lib/live.js";
import { heading } from "../lib/widgets.js";
import * as bought from "../panels/ancillary-contracts.js";
import { loadTenders, tenders } from "../panels/tenders.js";

export default function (overview) {
  const today = currentDay(overview);
  const day = chosenDay(today);
  const { tender } = here().query;
  return [
    heading("Ancillary services", ["Tenders and contracts, ", liveness()]),
    live(EVERY.live, () => loadTenders(tender), tenders),
    live(EVERY.live, bought.loadContracts, (entries) => bought.contracts(entries, today)),
    live(EVERY.live, () => bought.loadOperatingLog(day), (log) => bought.operatingLog(day, log)),
  ];
}
